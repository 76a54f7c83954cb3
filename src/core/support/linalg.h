// Dense linear algebra. Products of tall matrices go through the kernels, and Eigen's
// decompositions are instantiated here alone, which keeps builds short.
#pragma once

#include <functional>
#include <optional>

#include "core/kernels/kernels.h"
#include "core/support/types.h"

namespace convexis {

inline Kernels::In kernel_input(const MatrixView& a) {
  return {a.data(), a.rows(), a.cols(), a.outerStride()};
}
inline Kernels::Out kernel_output(MatrixSlot a) {
  return {a.data(), a.rows(), a.cols(), a.outerStride()};
}

// a b
Matrix product(const MatrixView& a, const MatrixView& b);
// a' b
Matrix cross(const MatrixView& a, const MatrixView& b);
// a' a
Matrix gram(const MatrixView& a);

// exp(x - shift) and log(x), elementwise.
Vector exp_of(const VectorView& x, double shift = 0);
Vector log_of(const VectorView& x);
// log(exp(a) + exp(b)) and log(sum(exp(x))), without overflow.
double log_add(double a, double b);
double log_sum(const VectorView& x);

// The lower triangular L with L L' = a, or nothing if a is not positive definite.
std::optional<Matrix> cholesky(const MatrixView& a);
// The inverse of a lower triangular matrix. `poll` is called along the way, and may throw.
Matrix invert_lower(const MatrixView& lower, const std::function<void()>& poll = {});
// The inverse of a square matrix, and the log of its absolute determinant.
Matrix invert(const MatrixView& a);
double log_determinant(const MatrixView& a);

struct Spectrum {
  Vector values;   // in increasing order
  Matrix vectors;  // orthonormal columns
};
Spectrum spectrum(const MatrixView& symmetric);
// vectors diag(values) vectors'
Matrix recompose(const MatrixView& vectors, const VectorView& values);

// An orthogonal matrix whose first column is the given unit vector, up to its sign.
Matrix basis_from(const Vector& first);

// Solves a x = b for a positive semidefinite a. The matrix is scaled to a unit diagonal and
// factored with pivoting; unknowns whose pivot falls below `tolerance` are set to 0.
Matrix solve_semidefinite(const MatrixView& a, const MatrixView& b, double tolerance = 1e-12);

}  // namespace convexis
