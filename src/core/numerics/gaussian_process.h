// Regression by a Gaussian process (Rasmussen and Williams, 2006) on points of about unit scale.
// The covariance is Matern's of order 5/2, plus a linear trend and a little noise.
#pragma once

#include "core/support/record.h"

namespace convexis {

// A process's covariance, up to its scale.
struct ProcessShape {
  // What is expected before any value has been seen.
  static ProcessShape usual(Index dim);

  // The Matern part depends on distances between points times this.
  Matrix metric() const;

  // Orthonormal columns, with a log length for each.
  Matrix axes;
  Vector log_lengths;
  // The variances of the trend and of the noise, over that of the Matern part.
  double log_trend;
  double log_noise;
};

class GaussianProcess {
 public:
  // The nodes are in rows. The scale of the covariance is the likeliest one.
  GaussianProcess(Matrix nodes, Vector values, ProcessShape shape);

  const ProcessShape& shape() const { return shape_; }
  const Matrix& nodes() const { return nodes_; }
  Vector mean(const MatrixView& points) const;
  // The standard deviation is that of a new value, noise included.
  void predict(const MatrixView& points, VectorSlot mean, VectorSlot sd) const;
  // Between new values at the points.
  Matrix covariance(const MatrixView& points) const;
  // Of the mean, in rows.
  Matrix gradients(const MatrixView& points) const;

  // Each node's value less its forecast from the others, and that over the forecast's sd.
  Matrix errors_left_out() const;
  // Near each point, the typical size of those errors in their own sd. It is about 1 everywhere if
  // the function is as smooth in one place as in another.
  Vector roughness(const MatrixView& points) const;

  // Of any values at these nodes under this shape, with their centre and scale left free.
  double log_likelihood(const Vector& values) const;
  // Its derivatives for the process's own values: by each log length, the log trend and the log
  // noise.
  Vector likelihood_slopes() const;

  Record save() const;
  static GaussianProcess load(const Record& record);

 private:
  Matrix kernel(const MatrixView& a, const MatrixView& b) const;

  Matrix nodes_;
  Vector values_;
  ProcessShape shape_;
  Matrix metric_;
  // The transposed inverse of the Cholesky factor of the nodes' covariance.
  Matrix whitening_;
  Vector coefficients_;
  double centre_;
  double variance_;
};

// The log of a shape's prior density, up to a constant.
double log_shape_prior(const ProcessShape& shape);
// Takes `steps` steps from `start` towards the shape with the highest posterior density.
GaussianProcess fit_process(const Matrix& nodes, const Vector& values, ProcessShape start,
                            int steps);

}  // namespace convexis
