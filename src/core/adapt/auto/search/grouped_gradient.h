// A gradient from far fewer evaluations than it has entries, where it follows a known pattern over
// long runs of coordinates: as that of a partial sum, a window or a path does.
#pragma once

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

// The evaluations that show whether the function is smooth enough.
inline constexpr Index kGroupTrial = 4;

// Each column of `patterns` is a guess, which may hold on any run and up to any factor. `value`
// receives the value at the point. Empty if the function is too rough for the short steps that this
// takes, and not finite if the oracle runs out. It spends at most kGroupTrial more than it has
// entries.
Vector grouped_gradient(Oracle& oracle, const Vector& point, const Matrix& patterns, double& value);

}  // namespace convexis
