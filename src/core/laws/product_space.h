// Spaces side by side, for a product of laws of which only some can be standardised.
#pragma once

#include <vector>

#include "core/laws/space.h"

namespace convexis {

// `nominal` is the product of the parts' own nominal laws.
SpacePtr product_space(LawPtr nominal, std::vector<SpacePtr> parts);

}  // namespace convexis
