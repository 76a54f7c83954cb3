// What is known of a hierarchical model before any evaluation.
#pragma once

#include "core/support/rows.h"

namespace convexis {

// All points are in rows, in coordinates that have no bounds.
struct HierarchyClues {
  // Guesses at the modes, or else a sample of the target.
  Matrix starts;
  bool is_sample = false;
  // Points spread over where other modes may be. They may be none.
  Matrix scatter = {};
  // The coordinates that are known to be latent, if any.
  Rows latent = {};
  // The coordinates whose sign has a meaning, so that a mode may have a mirror image.
  Rows signed_coordinates = {};
  // The budget of the whole run.
  Index total = 0;
};

}  // namespace convexis
