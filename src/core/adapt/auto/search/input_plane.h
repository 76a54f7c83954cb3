// The tangent plane of an event's edge in the user's own inputs, which must be independent.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/laws/space.h"

namespace convexis {

// Fewer inputs have no runs that are long enough to make a plane cheap.
inline constexpr Index kLeastToGroup = 16;

// The event's side is slope' x >= level.
struct InputPlane {
  Vector slope;
  double level;
};

// The point at this share of the way between two others. The way is straight in the inputs, unless
// one of them is discrete.
Vector point_between(const Space& space, const Vector& from, const Vector& to, double share);
// Where the way from a miss to a hit enters the event, or just beyond.
Vector edge_between(Oracle& margin, const Space& space, const Vector& miss, const Vector& hit);
// Nothing if the score has no slope at this point of the edge. It costs least where its slopes are
// alike over long runs of inputs, or like those in a column of `known_slopes`.
std::optional<InputPlane> input_plane(Oracle& margin, const Space& space, const Vector& edge,
                                      const Matrix& known_slopes = {});
// The most that an edge and its plane cost together.
Index input_plane_cost(Index dim);

}  // namespace convexis
