// Where the target ends, on the way from its mass to a draw that came to nothing.
#pragma once

#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

// The evaluations that one end costs.
inline constexpr Index kEndCost = 16;

// A row for each blank draw.
struct Ends {
  // The point of the target that the way starts from.
  Matrix anchor;
  // The points on either side of the end, and what the function gave there.
  Matrix inside;
  Matrix outside;
  Draws at_inside;
  Draws at_outside;
};

Ends find_ends(const Knowledge& known, Run& run, const Matrix& blanks);

// With no nominal law, only the target can say whether a point is too far out to matter. So this
// looks into the likeliest of a stage's points with no value, and stops the run unless the target
// has faded well before it, or has come to the end of what doubles can hold.
void challenge_undefined(Knowledge& known, Run& run, const Matrix& points);

// Whether a coordinate of x is so large or so small that its powers overflow.
bool is_extreme(const VectorView& x, double large = 1e50);

}  // namespace convexis
