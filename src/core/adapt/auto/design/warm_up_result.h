// What a warm-up hands over to the final draws, and to the report.
#pragma once

#include "core/adapt/auto/design/landmarks.h"
#include "core/estimate/diagnostics.h"

namespace convexis {

struct WarmUpResult {
  // It will use the rest of the budget, which was `total` in all.
  Stage stage;
  Index total = 0;
  // One for each region of the stage.
  std::vector<Landmark> landmarks;
  std::vector<Alarm> doubts;
  // As Evidence has it.
  Vector log_lost;
  bool is_exposed = false;
  std::vector<PastProposal> history;
  // The weight of each output, where the largest variance counts.
  Vector dual;
  // Estimates from the last stages, to check the final one against. An entry that is too rough for
  // that has an error of NaN, and if all are it is empty.
  Answer check;
};

}  // namespace convexis
