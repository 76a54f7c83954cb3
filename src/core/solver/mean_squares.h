// The mean squares of He and Owen's problem as functions of the mixture weights alone. Each is
// minimised over its control-variate coefficients, which leaves it convex.
#pragma once

#include <functional>
#include <optional>

#include "core/support/types.h"

namespace convexis {

// The solver cannot take its input. The message speaks of the solver's own arguments, so a method
// that makes those must not pass it on.
class SolverError : public Error {
 public:
  using Error::Error;
};

class MeanSquares {
 public:
  // The state at one alpha, with a column per integrand.
  struct Point {
    Vector mixture;       // z alpha
    Matrix coefficients;  // the best ones, in the basis of the control variates
    Matrix ratios;        // residual / mixture
    Vector values;        // term weight times mean square, in units of unit()^2
    Matrix whiten;        // the inverse Cholesky factor of the weighted Gram matrix of the basis
  };

  // Rescales the data so that the mixture at `start` is 1 in every row, and the numbers are of
  // order 1. Throws Error if they are invalid. z must outlive the object. Every long step calls
  // `poll`, which may throw.
  MeanSquares(const MatrixView& y, const MatrixView& z, const MatrixView& x,
              const Vector& term_weights, const Vector& start, std::function<void()> poll);

  double unit() const { return unit_; }

  Point at(const Vector& alpha) const;
  // The gradient of each value in alpha. No entry is positive.
  Matrix gradients(const Point& point) const;
  // The Hessian of sum_k shares[k] values[k].
  Matrix hessian(const Point& point, const Vector& shares) const;
  // The coefficients of the original x, for the original y.
  Matrix beta(const Point& point) const;

 private:
  MatrixView z() const { return z_copy_ ? MatrixView(*z_copy_) : z_given_; }
  void fit_control_variates(Point& point) const;

  std::function<void()> poll_;
  Matrix y_;  // what is left of y after the fit at the start
  // The rescaled z is diag(z_factors_) z(), where z() is the caller's or, if that pays, a copy.
  MatrixView z_given_;
  std::optional<Matrix> z_copy_;
  Vector z_factors_;
  Matrix basis_;
  Matrix transform_;  // from coefficients of the basis to coefficients of x
  Matrix first_fit_;
  Vector root_weights_;
  double unit_ = 1;
};

// The Cholesky factor of a, whose diagonal is raised as little as rounding makes necessary.
Matrix ridged_cholesky(Matrix a);

}  // namespace convexis
