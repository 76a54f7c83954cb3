// Linear least squares, and the line of a score: whether it is linear, and which way it rises.
#pragma once

#include "core/support/types.h"

namespace convexis {

// The coefficients of each column of y on the columns of x. An empty `weight` counts rows equally.
Matrix least_squares(const MatrixView& x, const MatrixView& y, const Vector& weight = {});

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
