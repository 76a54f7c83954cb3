// The reasons that the warm-up has to doubt the result, which the final draws could not show.
#pragma once

#include <string>

#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

// Each is one of the codes in ?convexis_unreliable, with any detail after a colon. `sample` is the
// last one of the target.
std::vector<std::string> warm_up_doubts(const Knowledge& known, const WeightedSample& sample);

}  // namespace convexis
