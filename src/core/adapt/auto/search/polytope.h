// The standard normal law, cut down to an intersection of half-spaces.
#pragma once

#include <vector>

#include "core/laws/elliptical.h"

namespace convexis {

// The half-space normal' u >= distance, with a unit normal.
struct Cut {
  Vector normal;
  double distance;
};

// The point of least norm in all the half-spaces, by Hildreth's (1957) method.
Vector nearest_point(const std::vector<Cut>& cuts);

// The log probability beyond the plane that is nearest to the origin at this point.
double log_beyond(const Vector& point);
// A normal law with about the mean and variance of what lies beyond that plane.
EllipticalPtr half_space_law(const Vector& point);
// The same for a corner, by expectation propagation (Minka, 2001). Null if the cuts all face nearly
// one way, or leave no room.
EllipticalPtr corner_law(const std::vector<Cut>& cuts);

}  // namespace convexis
