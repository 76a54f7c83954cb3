// Trains a surrogate in batches, and decides whether it is worth using.
#pragma once

#include <optional>
#include <string>

#include "core/adapt/auto/frame/frame.h"
#include "core/sample/surrogate.h"

namespace convexis {

struct Trained {
  Surrogate surrogate;
  // Laws in u that cover where it is in doubt, and all that could matter.
  MixturePtr doubtful;
  MixturePtr wide;
  // As Population has it.
  double doubt;
  // The reason for an alarm, if there is one.
  std::optional<std::string> alarm;
  // The evaluations that remain for the design points of the report, and the final draws.
  Index left;
};

// `left` evaluations remain for the training and the final draws, and `otherwise` for the plain
// warm-up and its draws. Under a tolerance the first may be the less, and grows at need. Nothing if
// that would do better, and then the frame gets findings for the hits that the training met.
std::optional<Trained> train_surrogate(Run& run, Frame& frame, Index left, Index otherwise);

}  // namespace convexis
