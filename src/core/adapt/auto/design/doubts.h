// The reasons that the warm-up has to doubt the result, which the final draws could not show.
#pragma once

#include <string>

#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

// Each is one of the codes in ?convexis_unreliable, with any detail after a colon.
std::vector<std::string> warm_up_doubts(const Knowledge& known);

// Whether the heaviest draws lie where no wide law guards against them: at poles that the fit has
// missed, or in a tail that falls as a low power.
bool is_exposed(const Knowledge& known);

}  // namespace convexis
