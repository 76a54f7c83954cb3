// Where the next evaluations would teach a surrogate most.
#pragma once

#include <functional>

#include "core/adapt/auto/surrogate/population.h"

namespace convexis {

// Points that fill the gaps between those `taken`, in a ball about the origin. They make no use of
// the surrogate's doubt, and so can find what it has no reason to suspect. If `is_open` is not
// empty, they keep to where it gives 1 unless that is next to nowhere.
Matrix filling_points(const Matrix& taken, double radius, Index count,
                      const std::function<Vector(const Matrix&)>& is_open, std::uint64_t key);

// A batch that together most lessens the doubt in the estimates, within the radius.
Matrix telling_points(const Surrogate& surrogate, const Population& population, double radius,
                      Index count, std::uint64_t key);

}  // namespace convexis
