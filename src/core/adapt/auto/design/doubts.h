// The reasons that the warm-up has to doubt the result, which the final draws could not show.
#pragma once

#include <string>

#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

// Each is one of the codes in ?convexis_unreliable, with any detail after a colon. The rounds of a
// warm-up that `is_part` of a larger one may be too short to show anything, so there a search's
// finding is evidence enough.
std::vector<std::string> warm_up_doubts(const Knowledge& known, bool is_part = false);

// Whether the heaviest draws lie where no wide law guards against them: at poles that the fit has
// missed, or in a tail that falls as a low power.
bool is_exposed(const Knowledge& known);

}  // namespace convexis
