// A smooth fit cuts off the top of a hill. So one that is forecast to fall just short of a level
// may reach it after all, and hold a region.
#pragma once

#include "core/adapt/auto/surrogate/population.h"

namespace convexis {

// In rows: the tops of hills that have a node near a level, and that are forecast to fall short of
// it by under `sds` of the process's sd. `values` are what it was fitted to.
Matrix doubtful_hilltops(const Surrogate& surrogate, const Population& population,
                         const Matrix& nodes, const Matrix& values, double sds);

}  // namespace convexis
