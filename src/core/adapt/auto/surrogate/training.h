// Trains a surrogate in batches, and decides whether it is worth using.
#pragma once

#include <optional>

#include "core/adapt/auto/frame/frame.h"
#include "core/sample/surrogate.h"

namespace convexis {

// From this budget up, the final draws are about as many as the candidates that they would be
// picked from, and a surrogate has nothing to add.
inline constexpr Index kSurrogateBudgets = 10000;

struct Trained {
  Surrogate surrogate;
  // Laws in u that cover where it is in doubt, and all that could matter.
  MixturePtr doubtful;
  MixturePtr wide;
  // As Population has it.
  double doubt;
  // Whether the last evaluations still found it far wrong about an event.
  bool is_unsettled;
};

// Whether the question is of a kind and size that a surrogate can serve.
bool suits_surrogate(const Problem& problem);

// `left` evaluations remain for the training and the final draws, and `otherwise` for a warm-up
// without it. Nothing if that warm-up would do better.
std::optional<Trained> train_surrogate(Run& run, const Frame& frame, Index left, Index otherwise);

}  // namespace convexis
