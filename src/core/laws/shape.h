// A covariance matrix, kept in the form that is cheapest to draw from and to measure with.
#pragma once

#include <memory>

#include "core/support/record.h"

namespace convexis {

class Shape {
 public:
  // The covariance D (I + V (S^2 - I) V') D, for D = diag(scale), orthonormal axes V and
  // S = diag(spread). The first coordinates of a draw go along the axes, in their order. With no
  // axes a point costs O(d), with r axes O(d r).
  explicit Shape(Vector scale, Matrix axes = {}, Vector spread = {});
  // Throws Error if the matrix is not positive definite.
  static Shape from_covariance(const Matrix& covariance);

  Index dim() const { return scale_.size(); }
  const Vector& scale() const { return scale_; }
  const Matrix& axes() const { return axes_; }
  const Vector& spread() const { return spread_; }
  // The matrix given to from_covariance(), or an empty one.
  const Matrix& given_covariance() const { return given_; }
  // A matrix A with A A' equal to the covariance: colour() turns z into A z.
  Matrix factor() const;
  // The log of |det A|.
  double log_volume() const { return log_volume_; }
  bool same_as(const Shape& other) const;

  void colour(MatrixSlot z) const;
  // Squared Mahalanobis distances of the rows of x.
  void distance(const MatrixView& x, const Vector& centre, VectorSlot out) const;

 private:
  void build_reflections();
  void make_dense(const Matrix& factor, const Matrix& covariance);

  Vector scale_;
  Matrix axes_;
  Vector spread_;
  Matrix given_;
  double log_volume_ = 0;
  bool isotropic_ = false;
  Vector inverse_scale_;
  // Few axes: the rotation I - W Y' that takes the first unit vectors to them, and D^-1 V.
  Matrix reflect_y_;
  Matrix reflect_w_;
  Matrix projection_;
  // Many axes: A', and the inverse of the Cholesky factor.
  Matrix dense_;
  Matrix whitening_;
};

using ShapePtr = std::shared_ptr<const Shape>;

}  // namespace convexis
