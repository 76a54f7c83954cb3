// The default method's warm-up: from nothing but the problem to the design of the final draws.
#pragma once

#include "core/adapt/auto/design/warm_up_result.h"

namespace convexis {

// `total` covers the warm-up and the final draws. `answer` is kept up to date with the last stage's
// own estimate.
WarmUpResult warm_up(Run& run, const Record& criterion, Index total, Answer& answer);

}  // namespace convexis
