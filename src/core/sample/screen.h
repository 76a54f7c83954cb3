// Sampling in two phases, for a function that is dear. A unit draws many candidates, and a
// surrogate forecasts the terms at all of them. The function is then evaluated at a few, picked
// with known chances, and their weighted differences from the forecast are added to its mean. That
// is unbiased whatever the surrogate says (Horvitz and Thompson, 1952).
#pragma once

#include "core/sample/stage.h"
#include "core/sample/surrogate.h"

namespace convexis {

struct Screen {
  Record save() const;
  // Throws unless it suits the stage.
  static Screen load(const Record& record, const Stage& stage);
  Index candidates() const;

  Surrogate surrogate;
  // How many of a unit's candidates come from each component of the stage's proposal.
  std::vector<Index> counts;
  // The forecast terms are multiplied by this.
  double trust = 1;
};

}  // namespace convexis
