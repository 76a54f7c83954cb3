// How far from the origin a standard normal vector lies.
#pragma once

#include "core/support/types.h"

namespace convexis {

// The radius beyond which it has this log probability.
double radius_leaving(double log_p, Index dim);

}  // namespace convexis
