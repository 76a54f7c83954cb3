// Many points that each differ from one point in a few coordinates, evaluated in batches of
// bounded size.
#pragma once

#include "core/adapt/auto/search/oracle.h"
#include "core/support/rows.h"

namespace convexis {

// Makes move number `which` in a row that holds the common point.
using Move = std::function<void(Index which, Matrix& points, Index row)>;

// All are -Inf, at no cost, if they cannot all be afforded.
Vector values_near(Oracle& oracle, const Vector& point, Index count, const Move& move);
void gradients_near(Oracle& oracle, const Vector& point, Index count, const Move& move,
                    const std::function<void(Index which, const Vector& gradient)>& take);

// How far a log density of this size may be off by rounding.
double rounding_of(double value);

// For each coordinate, about the standard deviation that the curvature along it alone implies.
// Empty if that cannot be afforded.
Vector coordinate_scales(Oracle& oracle, const Vector& point, double value);

}  // namespace convexis
