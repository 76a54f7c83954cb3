// Cholesky QR runs at the speed of the kernels, but a Gram matrix resolves only half the digits of
// its columns. So each round takes the columns that stand out clearly, and leaves the residuals of
// the others to the next.
#include "core/solver/column_basis.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// Both are squared lengths: of a dependent column's residual, and of the shortest residual that a
// round takes, relative to its longest.
constexpr double kDependent = 1e-20;
constexpr double kRoundRange = 1e-8;
// The columns that are made orthogonal between two polls.
constexpr Index kPanelColumns = 60;

struct Round {
  std::vector<Index> taken;
  std::vector<Index> left;
  Matrix lower;  // the Cholesky factor of the taken columns' Gram matrix
};

Matrix gram_in_blocks(const MatrixView& a, const std::function<void()>& poll) {
  constexpr Index kBlockRows = 2048;
  Matrix sum = Matrix::Zero(a.cols(), a.cols());
  for (Index first = 0; first < a.rows(); first += kBlockRows) {
    poll();
    const Index rows = std::min(kBlockRows, a.rows() - first);
    kernels().add_gram(kernel_input(a.middleRows(first, rows)), kernel_output(sum));
  }
  return sum;
}

// Replaces the first columns of a by a b. Fresh memory of this size costs more than the product.
void multiply_in_place(MatrixSlot a, const Matrix& b, const std::function<void()>& poll) {
  constexpr Index kBlockRows = 96;
  for (Index first = 0; first < a.rows(); first += kBlockRows) {
    poll();
    const Index rows = std::min(kBlockRows, a.rows() - first);
    a.block(first, 0, rows, b.cols()) = product(a.middleRows(first, rows), b);
  }
}

Round pivot_columns(const Matrix& squares, const std::function<void()>& poll) {
  const Index p = squares.rows();
  Vector residual = squares.diagonal();
  const double least = std::max(kDependent, kRoundRange * residual.maxCoeff());
  Matrix factor(p, p);
  Round round;
  for (Index k = 0, pivot = 0; k < p && residual.maxCoeff(&pivot) > least; ++k) {
    poll();
    factor.col(k) =
        (squares.col(pivot) - product(factor.leftCols(k), factor.row(pivot).head(k).transpose())) /
        std::sqrt(residual[pivot]);
    residual -= factor.col(k).cwiseAbs2();
    residual[pivot] = -kInf;
    round.taken.push_back(pivot);
  }
  for (Index j = 0; j < p; ++j) {
    if (residual[j] > -kInf && squares(j, j) > kDependent) round.left.push_back(j);
  }
  const auto rank = static_cast<Index>(round.taken.size());
  round.lower.resize(rank, rank);
  for (Index k = 0; k < rank; ++k) round.lower.row(k) = factor.row(round.taken[k]).head(rank);
  return round;
}

// Scales the columns to length 1, in two steps so that no square overflows. Returns the factors.
Vector normalise(Matrix& x) {
  Vector factors = Vector::Zero(x.cols());
  for (Index j = 0; j < x.cols() && x.rows() > 0; ++j) {
    const double largest = x.col(j).cwiseAbs().maxCoeff();
    if (largest > 1e-300) factors[j] = 1 / largest / (x.col(j) * (1 / largest)).norm();
    x.col(j) *= factors[j];
  }
  return factors;
}

}  // namespace

Matrix project_out(const MatrixView& q, MatrixSlot a) {
  Matrix coefficients = Matrix::Zero(q.cols(), a.cols());
  // The second pass removes what rounding, and q's distance from orthonormal, left behind.
  for (int pass = 0; pass < 2 && coefficients.size() > 0; ++pass) {
    const Matrix step = -cross(q, a);
    kernels().add_product(kernel_input(q), kernel_input(step), kernel_output(a));
    coefficients -= step;
  }
  return coefficients;
}

ColumnBasis column_basis(Matrix x, const std::function<void()>& poll) {
  Matrix transform = normalise(x).asDiagonal();
  // The first `rank` columns are done, and the next `open` ones are orthogonal to them.
  Index rank = 0;
  for (Index open = x.cols(); open > 0;) {
    const Round round = pivot_columns(gram_in_blocks(x.middleCols(rank, open), poll), poll);
    if (round.taken.empty()) break;
    const Matrix inverse = invert_lower(round.lower, poll);
    const Index taken = inverse.rows();
    const auto left = static_cast<Index>(round.left.size());
    Matrix change = Matrix::Zero(open, taken + left);
    for (Index k = 0; k < taken; ++k) {
      change.row(round.taken[k]).head(taken) = inverse.col(k).transpose();
    }
    for (Index k = 0; k < left; ++k) change(round.left[k], taken + k) = 1;
    multiply_in_place(x.middleCols(rank, open), change, poll);
    multiply_in_place(transform.middleCols(rank, open), change, poll);
    rank += taken;
    open = left;
    for (Index first = rank; first < rank + open; first += kPanelColumns) {
      poll();
      const Index count = std::min(kPanelColumns, rank + open - first);
      transform.middleCols(first, count) -= product(
          transform.leftCols(rank), project_out(x.leftCols(rank), x.middleCols(first, count)));
    }
  }
  x.conservativeResize(Eigen::NoChange, rank);
  return {std::move(x), transform.leftCols(rank)};
}

}  // namespace convexis
