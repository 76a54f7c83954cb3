// The default method's warm-up: from nothing but the problem to the design of the final draws.
#pragma once

#include <string>

#include "core/adapt/auto/state/evaluator.h"

namespace convexis {

struct WarmUpResult {
  // It will use the rest of the budget.
  Stage stage;
  // A point in each region of the stage's partition, in rows.
  Matrix region_points;
  std::vector<std::string> doubts;
  // As Evidence has it.
  Vector log_lost;
  bool is_exposed;
  std::vector<PastProposal> history;
  // The weight of each output, where the largest variance counts.
  Vector dual;
  // The least effective sample size in the last stage.
  double last_ess = 0;
};

// `total` covers the warm-up and the final draws. `answer` is kept up to date with the last stage's
// own estimate.
WarmUpResult warm_up(Run& run, const Record& criterion, Index total, Answer& answer);

}  // namespace convexis
