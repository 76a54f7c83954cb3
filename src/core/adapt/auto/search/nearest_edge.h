// A design point to the digits that a report needs. The explorers stop as soon as a point is good
// enough to draw around, and a region that draws alone have found has had no search at all.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

// The event is where the oracle's margin reaches 0, in standard normal space.
struct NearestEdge {
  Vector point;
  // The unit vector along the point that leads into the event.
  Vector direction;
  // Whether the point has been seen to lie on the edge, and to meet the conditions of a minimum.
  bool is_converged = false;
};

// From a start near the edge, which may be smooth there or have a corner. If it does not converge,
// the point is where the search had got to.
NearestEdge converge_on_edge(Oracle& margin, const Vector& start);

// Where the ray from the origin enters the event, if the point or one a little beyond is in it. The
// origin itself if the event holds the whole way.
std::optional<Vector> enter_along_ray(Oracle& margin, const Vector& point);
// What that spends at most.
inline constexpr Index kRayCost = 12;

}  // namespace convexis
