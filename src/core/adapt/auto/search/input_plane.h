// The tangent plane of an event's edge in the user's own inputs, which must be independent.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/laws/space.h"

namespace convexis {

// The event's side is slope' x >= level.
struct InputPlane {
  Vector slope;
  double level;
};

// Where the way from a miss to a hit enters the event, or just beyond. It is straight in the
// inputs, unless one of them is discrete.
Vector edge_between(Oracle& margin, const Space& space, const Vector& miss, const Vector& hit);
// Nothing if the score has no slope at this point of the edge.
std::optional<InputPlane> input_plane(Oracle& margin, const Space& space, const Vector& edge);
// What the two spend together.
Index input_plane_cost(Index dim);

}  // namespace convexis
