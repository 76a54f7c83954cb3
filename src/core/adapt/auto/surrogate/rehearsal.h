// The warm-up, played on a surrogate in place of the function. It costs no evaluation, so it can
// have a budget that finds every region and fits it well. The final draws are then screened.
#pragma once

#include "core/adapt/auto/design/warm_up_result.h"
#include "core/adapt/auto/surrogate/training.h"

namespace convexis {

// The usual warm-up on a run's own function, given a frame and a total budget.
using PlainWarmUp = std::function<WarmUpResult(Run&, Frame, Index total)>;

WarmUpResult rehearse(Run& run, const Frame& frame, const Trained& trained,
                      const PlainWarmUp& plain_warm_up);

}  // namespace convexis
