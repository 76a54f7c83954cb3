// Which of the user's inputs matter at a design point.
#pragma once

#include "core/laws/space.h"

namespace convexis {

// Der Kiureghian's importance factors, which sum to 1: the squared slopes of the limit state along
// the inputs, each input being measured in its own local standard deviations. For independent
// inputs they are the squares of `direction`, the edge's unit normal at the point `u`. For others
// they do not depend on the order of the inputs, nor on how the normals behind them are rotated.
// NaN if no input moves along that normal.
Vector importance_factors(const Space& space, const Vector& u, const Vector& direction);

}  // namespace convexis
