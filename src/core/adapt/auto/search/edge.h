// The way from one point to the nearest point of an event's edge, in standard normal space. The
// event is where a score reaches 0.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/adapt/auto/search/polytope.h"

namespace convexis {

// The score near a point, as a linear function.
struct LocalPlane {
  // How far along the normal it reaches 0.
  double gap() const { return -value / steepness; }

  Vector normal;
  double value;
  double steepness;
};

// From forward differences of this step. Nothing if the score has no slope there.
std::optional<LocalPlane> local_plane(Oracle& score, const Vector& u, double difference);

// How an event's edge lies against the plane that is nearest to the origin at one of its points.
// Each kind after the first is a case of the one before.
enum class Contact {
  // At a corner, or unknown.
  kNone,
  kTangent,
  // The edge is that plane.
  kPlane,
  // One of many planes, and near an earlier one. Ramps serve those better than a component each.
  kCrowded
};

struct EdgePoint {
  Vector point;
  // The planes that bound the region there.
  std::vector<Cut> cuts;
  // Whether the region looks like a half-space.
  bool is_plane = false;
  // A law for the region, if the search has learnt its shape.
  EllipticalPtr law = nullptr;
};

// Hasofer and Lind's iteration from any point, with differences of this step. It also keeps the
// planes from points outside the event. Those bound a convex event, and stop the iteration from
// zigzagging between the faces of a corner. It ends early if it is heading for a `known` point.
std::optional<EdgePoint> descend(Oracle& score, double difference, Vector u,
                                 const std::vector<Vector>& known);

// Goes from a hit towards the origin without ever leaving the event, and slides along each face
// that it meets. Outside a region the score may be another one's, which would lead descend() there.
// This uses only the score's sign and the direction of its slope on the edge.
std::optional<EdgePoint> walk_in(Oracle& score, Vector u);

}  // namespace convexis
