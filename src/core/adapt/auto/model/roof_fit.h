// A smooth edge, from points on it.
#pragma once

#include <optional>

#include "core/laws/dome.h"
#include "core/laws/elliptical.h"

namespace convexis {

struct RoofFit {
  Roof roof;
  // How far the edge usually is from the roof, at points that it was not fitted to.
  double misfit;
  // A rough law of v in the region.
  EllipticalPtr across;
};

// 1 for each point that is about within the roof's own stretch of the event, and 0 for the others.
Vector is_under_roof(const RoofFit& fit, const Matrix& u);

// How many coefficients a quadric edge has.
Index roof_terms(Index dim);

// `points` lie on the edge, and the unit vector `direction` leads through it. A few of them may be
// on other edges.
std::optional<RoofFit> fit_roof(const Matrix& points, const Vector& weight,
                                const Vector& direction);

}  // namespace convexis
