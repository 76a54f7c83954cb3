// Coordinates that play alike parts, as the obligors of a portfolio or the steps of a path do.
//
// A sample of a few dozen points says little about each of hundreds of coordinates, but a great
// deal about a few groups of them.
#pragma once

#include <vector>

#include "core/support/rows.h"

namespace convexis {

// Groups the rows of `estimate`, whose entries have these sampling variances. A group is halved, by
// position or by size, when that gains more in log likelihood than it takes to say where the cut is
// (Rissanen, 1978). Each group is in increasing order.
std::vector<Rows> alike_groups(const Matrix& estimate, const Matrix& variance);

// The non-negative garrote (Breiman, 1995): shrinks noisy estimates towards 0, by the threshold
// that minimises Stein's unbiased risk estimate. `parameters` is increased by how many survive.
Vector shrink(const Vector& estimate, const Vector& variance, double& parameters);

// The same, but towards the mean of each group of alike estimates.
Vector denoise(const Vector& estimate, const Vector& variance, double& parameters);

}  // namespace convexis
