#include "core/solver/mean_squares.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "core/solver/column_basis.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Rows are rescaled a block at a time, in cache.
constexpr Index kBlockRows = 512;
// Added to the entries of a block, this keeps their products from being subnormal, and so slow.
constexpr double kNegligible = 1e-100;
// A residual this much smaller than y is rounding.
constexpr double kExactFit = 1e-14;

double largest_size(const MatrixView& a) { return a.size() == 0 ? 0 : a.cwiseAbs().maxCoeff(); }

// NaN times 0 is NaN, and so is an infinity times 0. Unlike allFinite(), a sum is vectorised.
bool finite(const MatrixView& a) { return (a * 0.0).sum() == 0; }

// The rows to work on. Those where y and x are 0 add nothing, but to drop them takes a copy of z,
// which pays only if they are many. Rows of an extreme scale need the copy too.
struct LiveRows {
  std::vector<Index> kept;
  bool copy = false;
};

LiveRows choose_rows(const MatrixView& y, const MatrixView& x, const Vector& mixture) {
  Vector sizes = y.col(0).cwiseAbs();
  for (Index k = 1; k < y.cols(); ++k) sizes += y.col(k).cwiseAbs();
  LiveRows rows;
  rows.kept.reserve(y.rows());
  for (Index i = 0; i < y.rows(); ++i) {
    if (sizes[i] == 0 && (x.row(i).array() == 0).all()) continue;
    if (mixture[i] < std::numeric_limits<double>::min()) {
      throw SolverError(
          "Row " + std::to_string(i + 1) +
          " of `z` is 0 for every component that can have weight, but `y` or `x` is not 0"
          " there, so the objective is infinite.");
    }
    rows.kept.push_back(i);
  }
  rows.copy = 4 * static_cast<Index>(rows.kept.size()) < 3 * y.rows() ||
              mixture.minCoeff() < 1e-100 || mixture.maxCoeff() > 1e100;
  if (!rows.copy) {
    rows.kept.resize(y.rows());
    std::iota(rows.kept.begin(), rows.kept.end(), 0);
  }
  return rows;
}

Matrix gather(const MatrixView& a, const std::vector<Index>& rows, const Vector& factors) {
  Matrix kept(factors.size(), a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    for (Index i = 0; i < kept.rows(); ++i) kept(i, j) = a(rows[i], j) * factors[i];
  }
  return kept;
}

// Calls use(block, first) on each block of rows of diag(factors) a.
template <class Use>
void for_scaled_blocks(const MatrixView& a, const Vector& factors,
                       const std::function<void()>& poll, Use use) {
  // The odd stride keeps the columns in different cache sets.
  Matrix buffer(kBlockRows + 8, a.cols());
  for (Index first = 0; first < a.rows(); first += kBlockRows) {
    poll();
    const Index rows = std::min(kBlockRows, a.rows() - first);
    for (Index j = 0; j < a.cols(); ++j) {
      buffer.col(j).head(rows) =
          a.col(j).segment(first, rows).array() * factors.segment(first, rows).array() +
          kNegligible;
    }
    use(Kernels::In{buffer.data(), rows, a.cols(), buffer.rows()}, first);
  }
}

// a' diag(factors)^2 a
Matrix scaled_gram(const MatrixView& a, const Vector& factors, const std::function<void()>& poll) {
  Matrix sum = Matrix::Zero(a.cols(), a.cols());
  for_scaled_blocks(a, factors, poll, [&](Kernels::In block, Index /*first*/) {
    kernels().add_gram(block, kernel_output(sum));
  });
  return sum;
}

// a' diag(factors) b
Matrix scaled_cross(const MatrixView& a, const Vector& factors, const MatrixView& b,
                    const std::function<void()>& poll) {
  Matrix sum = Matrix::Zero(a.cols(), b.cols());
  for_scaled_blocks(a, factors, poll, [&](Kernels::In block, Index first) {
    kernels().add_cross(block, {b.data() + first, block.rows, b.cols(), b.outerStride()},
                        kernel_output(sum));
  });
  return sum;
}

}  // namespace

Matrix ridged_cholesky(Matrix a) {
  const Vector diagonal = a.diagonal().cwiseAbs();
  for (int digits = 14; digits >= -4; digits -= 2) {
    if (auto lower = cholesky(a)) return std::move(*lower);
    a.diagonal() += std::pow(10.0, -digits) * diagonal;
  }
  throw SolverError("The mixture weights cannot be found: `y`, `z` and `x` span too wide a range.");
}

MeanSquares::MeanSquares(const MatrixView& y, const MatrixView& z, const MatrixView& x,
                         const Vector& term_weights, const Vector& start,
                         std::function<void()> poll)
    : poll_(poll ? std::move(poll) : [] {}), z_given_(z), root_weights_(term_weights.cwiseSqrt()) {
  if (!finite(y)) throw SolverError("`y` must be finite, but it has NA, NaN or infinite values.");
  if (!finite(x)) throw SolverError("`x` must be finite, but it has NA, NaN or infinite values.");
  const Vector mixture = product(z, start);
  if (!finite(mixture))
    throw SolverError("`z` must be finite, but it has NA, NaN or infinite values.");
  if (z.minCoeff() < 0) throw SolverError("`z` holds densities, but it has negative values.");

  poll_();
  const auto [rows, copy] = choose_rows(y, x, mixture);
  const Vector ones = Vector::Ones(static_cast<Index>(rows.size()));
  const Vector inverse = gather(mixture, rows, ones).cwiseInverse();
  const Vector root = inverse.cwiseSqrt();
  if (copy) z_copy_ = gather(z, rows, inverse);
  z_factors_ = copy ? ones : inverse;
  y_ = gather(y, rows, root) * root_weights_.asDiagonal();
  if (!finite(y_)) throw SolverError("`y` is too large for `z`: y / sqrt(z) overflows.");
  if (const double largest = largest_size(y_); largest > 0) unit_ = largest;
  y_ /= unit_;

  ColumnBasis basis = column_basis(gather(x, rows, root), poll_);
  basis_ = std::move(basis.q);
  transform_ = std::move(basis.transform);
  const Matrix whole = y_;
  first_fit_ = project_out(basis_, y_);
  for (Index k = 0; k < y_.cols(); ++k) {
    if (largest_size(y_.col(k)) <= kExactFit * largest_size(whole.col(k))) y_.col(k).setZero();
  }
}

void MeanSquares::fit_control_variates(Point& point) const {
  const Vector root = point.mixture.cwiseInverse().cwiseSqrt();
  point.whiten = invert_lower(ridged_cholesky(scaled_gram(basis_, root, poll_)), poll_);
  point.coefficients = cross(point.whiten, product(point.whiten, cross(basis_, point.ratios)));
  point.ratios =
      point.mixture.cwiseInverse().asDiagonal() * (y_ - product(basis_, point.coefficients));
}

MeanSquares::Point MeanSquares::at(const Vector& alpha) const {
  poll_();
  Point point;
  point.mixture = product(z(), alpha).cwiseProduct(z_factors_);
  point.coefficients.resize(0, y_.cols());
  point.ratios = point.mixture.cwiseInverse().asDiagonal() * y_;
  if (basis_.cols() > 0) fit_control_variates(point);
  point.values = cross(point.ratios.cwiseAbs2(), point.mixture);
  return point;
}

Matrix MeanSquares::gradients(const Point& point) const {
  return -cross(z(), z_factors_.asDiagonal() * point.ratios.cwiseAbs2());
}

// He and Owen's joint Hessian in (alpha, beta) is the Gram matrix of the rows
// sqrt(2 / mixture) (ratio z, x). This is its Schur complement in alpha.
Matrix MeanSquares::hessian(const Point& point, const Vector& shares) const {
  const Vector inverse = point.mixture.cwiseInverse();
  const Vector squares = product(point.ratios.cwiseAbs2(), shares);
  Matrix half =
      scaled_gram(z(), squares.cwiseProduct(inverse).cwiseSqrt().cwiseProduct(z_factors_), poll_);
  for (Index k = 0; k < y_.cols() && basis_.cols() > 0; ++k) {
    const Vector factors = point.ratios.col(k).cwiseProduct(inverse).cwiseProduct(z_factors_);
    const Matrix whitened =
        product(point.whiten, scaled_cross(z(), factors, basis_, poll_).transpose());
    poll_();
    half -= shares[k] * gram(whitened);
  }
  poll_();
  return 2 * half;
}

Matrix MeanSquares::beta(const Point& point) const {
  return product(transform_, first_fit_ + point.coefficients) *
         (unit_ * root_weights_.cwiseInverse()).asDiagonal();
}

}  // namespace convexis
