// The default method's warm-up: from nothing but the problem to the design of the final draws.
#pragma once

#include "core/adapt/auto/design/warm_up_result.h"

namespace convexis {

// The evaluations for a warm-up and the final draws together.
struct Totals {
  // With a surrogate, and without one. The first may be the smaller, and is 0 if none is wanted.
  Index screened;
  Index plain;
};

// `answer` is kept up to date with the last stage's own estimate.
WarmUpResult warm_up(Run& run, const Record& criterion, Totals totals, Answer& answer);

}  // namespace convexis
