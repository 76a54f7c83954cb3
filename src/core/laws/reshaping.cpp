#include "core/laws/reshaping.h"

#include <algorithm>
#include <cmath>

#include "core/numerics/roots.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

constexpr double kChanceBeyondReach = 0.1;
constexpr double kLeastReach = 2.5;
// The least slope of a map, beside its mean slope.
constexpr double kLeastRise = 0.25;
// So many slopes can be multiplied before their product must go into a log.
constexpr Index kSlopesInProduct = 32;

// Maps one variable, and multiplies `slopes` by the map's slope over its mean slope.
void reshape_one(const Reshaping& shape, Index j, VectorSlot w, VectorSlot slopes) {
  const Eigen::Vector4d c = shape.coefficients.row(j);
  const auto inner = w.array().min(shape.reach).max(-shape.reach).eval();
  const auto beyond = (w.array() - inner).eval();
  const auto slope = (c[1] - 3 * c[3] + inner * (2 * c[2] + 3 * c[3] * inner)).eval();
  slopes.array() *= slope * (1 + beyond.abs()) * (1 / c[1]);
  w = c[0] - c[2] + inner * (c[1] - 3 * c[3] + inner * (c[2] + c[3] * inner)) +
      slope * beyond * (1 + 0.5 * beyond.abs());
}

}  // namespace

Reshaping Reshaping::plain(Index size) {
  const double tail = kChanceBeyondReach / static_cast<double>(2 * size);
  Reshaping out{Matrix::Zero(size, kTerms),
                std::max(normal_upper_quantile(std::log(tail)), kLeastReach)};
  out.coefficients.col(1).setOnes();
  return out;
}

void Reshaping::keep_rising() {
  const Vector grid = Vector::LinSpaced(41, -reach, reach);
  for (Index j = 0; j < coefficients.rows(); ++j) {
    const double dip = 1 - slope(j, grid).minCoeff() / coefficients(j, 1);
    if (dip > 1 - kLeastRise) coefficients.row(j).tail(2) *= (1 - kLeastRise) / dip;
  }
}

void Reshaping::apply(MatrixSlot w, VectorSlot log_slope) const {
  log_slope.array() += log_of(coefficients.col(1)).sum();
  for (Index first = 0; first < w.cols(); first += kSlopesInProduct) {
    Vector slopes = Vector::Ones(w.rows());
    for (Index j = first; j < std::min(first + kSlopesInProduct, w.cols()); ++j)
      reshape_one(*this, j, w.col(j), slopes);
    log_slope += log_of(slopes);
  }
}

void Reshaping::undo(MatrixSlot w) const {
  for (Index j = 0; j < w.cols(); ++j) {
    const Vector wanted = w.col(j);
    const auto excess = [&](Vector at) -> Vector {
      Vector unused = Vector::Ones(at.size());
      reshape_one(*this, j, at, unused);
      return at - wanted;
    };
    const Vector far =
        reach + ((wanted.array() - coefficients(j, 0)).abs() / coefficients(j, 1) + 1).sqrt() * 4;
    w.col(j) = bisect(excess, {-far, far}, 56).middle();
  }
}

Vector Reshaping::slope(Index j, const VectorView& w) const {
  const Eigen::Vector4d c = coefficients.row(j);
  return c[1] - 3 * c[3] + w.array() * (2 * c[2] + 3 * c[3] * w.array());
}

Vector Reshaping::bend(Index j, const VectorView& w) const {
  return 2 * coefficients(j, 2) + 6 * coefficients(j, 3) * w.array();
}

Matrix hermite_columns(const VectorView& w, Index first) {
  Matrix all(w.size(), first + Reshaping::kTerms);
  all.col(0).setOnes();
  all.col(1) = w;
  for (Index n = 2; n < all.cols(); ++n)
    all.col(n) = w.cwiseProduct(all.col(n - 1)) - static_cast<double>(n - 1) * all.col(n - 2);
  return all.rightCols(Reshaping::kTerms);
}

}  // namespace convexis
