// The least-squares line of a score, which tells whether the score is linear and which way it
// rises.
#pragma once

#include "core/support/types.h"

namespace convexis {

inline constexpr Index kMostLineColumns = 200;

struct Line {
  double intercept = 0;
  Vector slope;
  // The share of the score's variance that is left.
  double unexplained = 1;

  Vector direction() const { return slope / slope.cwiseAbs().maxCoeff(); }
};

// A line that explains nothing if the points are too few or the columns too many.
Line fit_line(const Matrix& statistics, const Vector& score);

}  // namespace convexis
