#include "core/support/linalg.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <vector>

namespace convexis {

Matrix product(const MatrixView& a, const MatrixView& b) {
  Matrix c = Matrix::Zero(a.rows(), b.cols());
  if (c.size() > 0 && a.cols() > 0) {
    kernels().add_product(kernel_input(a), kernel_input(b), kernel_output(c));
  }
  return c;
}

Matrix cross(const MatrixView& a, const MatrixView& b) {
  Matrix c = Matrix::Zero(a.cols(), b.cols());
  if (c.size() > 0 && a.rows() > 0) {
    kernels().add_cross(kernel_input(a), kernel_input(b), kernel_output(c));
  }
  return c;
}

Matrix gram(const MatrixView& a) {
  Matrix c = Matrix::Zero(a.cols(), a.cols());
  if (a.size() > 0) kernels().add_gram(kernel_input(a), kernel_output(c));
  return c;
}

Vector exp_of(const VectorView& x, double shift) {
  Vector out(x.size());
  kernels().exp(x.data(), shift, x.size(), out.data());
  return out;
}

Vector log_of(const VectorView& x) {
  Vector out(x.size());
  kernels().log(x.data(), x.size(), out.data());
  return out;
}

double log_add(double a, double b) {
  const double top = std::max(a, b);
  return std::isinf(top) ? top : top + std::log1p(std::exp(std::min(a, b) - top));
}

double log_sum(const VectorView& x) {
  const double top = x.size() == 0 ? -kInf : x.maxCoeff();
  return std::isinf(top) ? top : top + std::log(exp_of(x, top).sum());
}

std::optional<Matrix> cholesky(const MatrixView& a) {
  if (!a.allFinite()) return std::nullopt;
  const Eigen::LLT<Matrix> factor(a);
  if (factor.info() != Eigen::Success) return std::nullopt;
  return Matrix(factor.matrixL());
}

// A panel of columns is 0 above its first diagonal entry, so it needs only a corner of `lower`.
Matrix invert_lower(const MatrixView& lower, const std::function<void()>& poll) {
  constexpr Index kPanel = 256;
  Matrix inverse = Matrix::Identity(lower.rows(), lower.rows());
  for (Index first = 0; first < lower.rows(); first += kPanel) {
    if (poll) poll();
    const Index left = lower.rows() - first;
    const MatrixView corner = lower.bottomRightCorner(left, left);
    MatrixSlot panel = inverse.block(first, first, left, std::min(kPanel, left));
    corner.triangularView<Eigen::Lower>().solveInPlace(panel);
  }
  return inverse;
}

Matrix invert(const MatrixView& a) { return Eigen::PartialPivLU<Matrix>(a).inverse(); }

double log_determinant(const MatrixView& a) {
  return log_of(Eigen::PartialPivLU<Matrix>(a).matrixLU().diagonal().cwiseAbs()).sum();
}

Spectrum spectrum(const MatrixView& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix recompose(const MatrixView& vectors, const VectorView& values) {
  const Matrix full = product(vectors * values.asDiagonal(), vectors.transpose());
  return (full + full.transpose()) / 2;
}

// Eigen's LDLT picks its pivots before it updates the diagonal, so it does not reveal rank.
Matrix basis_from(const Vector& first) {
  Vector v = first;
  v[0] += v[0] < 0 ? -1 : 1;
  return Matrix::Identity(v.size(), v.size()) - 2 / v.squaredNorm() * v * v.transpose();
}

Matrix solve_semidefinite(const MatrixView& a, const MatrixView& b, double tolerance) {
  const Index p = a.rows();
  const Vector unit =
      a.diagonal().unaryExpr([](double v) { return v > 1e-290 ? 1 / std::sqrt(v) : 0.0; });
  Vector left = a.diagonal().cwiseProduct(unit).cwiseProduct(unit);
  Matrix factor(p, p);
  std::vector<Index> pivots;
  // Finished panels of the factor are multiplied out at once, so that a step reads only its own.
  constexpr Index kPanel = 96;
  Matrix removed = Matrix::Zero(p, p > kPanel ? p : 0);
  for (Index k = 0; k < p; ++k) {
    Index pivot = 0;
    const double largest = left.maxCoeff(&pivot);
    if (!(largest > tolerance)) break;
    const Index open = k % kPanel;
    if (k > 0 && open == 0) {
      const MatrixView panel = factor.middleCols(k - kPanel, kPanel);
      const Matrix across = panel.transpose();
      kernels().add_product(kernel_input(panel), kernel_input(across), kernel_output(removed));
    }
    Matrix known = product(factor.middleCols(k - open, open),
                           factor.row(pivot).segment(k - open, open).transpose());
    if (k >= kPanel) known += removed.col(pivot);
    factor.col(k) = (a.col(pivot).cwiseProduct(unit) * unit[pivot] - known) / std::sqrt(largest);
    left -= factor.col(k).cwiseAbs2();
    left[pivot] = -kInf;
    pivots.push_back(pivot);
  }
  const auto rank = static_cast<Index>(pivots.size());
  Matrix lower(rank, rank);
  Matrix solved(rank, b.cols());
  for (Index k = 0; k < rank; ++k) {
    lower.row(k) = factor.row(pivots[k]).head(rank);
    solved.row(k) = b.row(pivots[k]) * unit[pivots[k]];
  }
  Matrix x = Matrix::Zero(p, b.cols());
  if (solved.size() == 0) return x;
  lower.triangularView<Eigen::Lower>().solveInPlace(solved);
  lower.transpose().triangularView<Eigen::Upper>().solveInPlace(solved);
  for (Index k = 0; k < rank; ++k) x.row(pivots[k]) = solved.row(k) * unit[pivots[k]];
  return x;
}

}  // namespace convexis
