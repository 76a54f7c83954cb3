// Interpolation between scattered nodes, by a linear trend and the radial functions
// (length^2 + r^2)^(3/2). With a length of 0, in one dimension, that is the natural cubic spline.
#pragma once

#include "core/support/types.h"

namespace convexis {

struct Radial {
  // For each point in a row: its radial functions, then 1, then its coordinates.
  Matrix features(const MatrixView& points) const;
  Matrix operator()(const MatrixView& points) const;

  // Distances are measured between points times `metric`, and the nodes are held in that form.
  Matrix metric;
  Matrix nodes;
  double length = 0;
  // A row for each feature, and a column for each function.
  Matrix coefficients;
  // The squared error of predicting each node from the others.
  Vector errors = {};
};

// Passes through each column of `values`. The length and the metric are those that best predict
// each node from the others (Rippa, 1999), with the errors weighted by `weight`.
Radial interpolate_radially(const Matrix& nodes, const Matrix& values, const Vector& weight);

}  // namespace convexis
