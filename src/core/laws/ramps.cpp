#include "core/laws/ramps.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

constexpr Index kRampChunk = 272;

}  // namespace

Vector ramp_log_mass(const Vector& edges, const Vector& slopes) {
  const Vector beyond = normal_log_tails(edges).upper;
  const Vector before = normal_log_tails(edges - slopes).lower;
  Vector out(edges.size());
  for (Index k = 0; k < out.size(); ++k)
    out[k] = log_add(beyond[k], before[k] + slopes[k] * (slopes[k] / 2 - edges[k]));
  return out;
}

Ramps::Ramps(Matrix normals, Vector edges, Vector slopes, Vector weights)
    : normals_(std::move(normals)),
      edges_(std::move(edges)),
      slopes_(std::move(slopes)),
      given_weights_(std::move(weights)) {
  const Index count = normals_.cols();
  if (normals_.size() == 0 || edges_.size() != count || slopes_.size() != count ||
      given_weights_.size() != count || !(given_weights_.minCoeff() > 0) ||
      !std::isfinite(edges_.sum() + slopes_.sum() + given_weights_.sum()) ||
      !squared_row_norms(normals_.transpose()).isOnes(1e-9)) {
    throw Error("A fitted proposal is damaged.");
  }
  weights_ = given_weights_ / given_weights_.sum();
  cumulative_ = Vector::Zero(count + 1);
  std::partial_sum(weights_.data(), weights_.data() + count, cumulative_.data() + 1);
  log_mass_ = ramp_log_mass(edges_, slopes_);
  log_before_ = normal_log_tails(edges_ - slopes_).lower;
  log_beyond_ = normal_log_tails(edges_).upper;
  mirrors_ = normals_.transpose();
  way_ = mirrors_.col(0).unaryExpr([](double first) { return first < 0 ? -1.0 : 1.0; });
  mirrors_.col(0) += way_;
  mirrors_ = scale_rows(mirrors_, squared_row_norms(mirrors_).cwiseSqrt().cwiseInverse());
}

double Ramps::quantile(Index k, double p) const {
  const double beyond = std::log1p(-p) + log_mass_[k];
  if (beyond < log_beyond_[k]) return normal_upper_quantile(beyond);
  const double before = std::log(p) + log_mass_[k] - slopes_[k] * (slopes_[k] / 2 - edges_[k]);
  return slopes_[k] - normal_upper_quantile(std::min({before, log_before_[k], -1e-16}));
}

// One coordinate picks the part and the place along its normal, so Sobol points are even in both.
void Ramps::draw(Source& source, MatrixSlot x) const {
  source.uniform(x.leftCols(1));
  if (dim() > 1) source.normal(x.rightCols(dim() - 1));
  Rows part(x.rows());
  const double* ends = cumulative_.data() + 1;
  for (Index i = 0; i < x.rows(); ++i) {
    const Index k = part[i] = std::lower_bound(ends, ends + weights_.size() - 1, x(i, 0)) - ends;
    const double p = std::clamp((x(i, 0) - cumulative_[k]) / weights_[k], 1e-16, 1 - 1e-16);
    x(i, 0) = -way_[k] * quantile(k, p);
  }
  Vector along = Vector::Zero(x.rows());
  for (Index j = 0; j < dim(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) along[i] += mirrors_(part[i], j) * x(i, j);
  }
  for (Index j = 0; j < dim(); ++j) {
    for (Index i = 0; i < x.rows(); ++i) x(i, j) -= 2 * along[i] * mirrors_(part[i], j);
  }
}

Vector Ramps::log_ratio(const MatrixView& x) const {
  Matrix z = product(x, normals_);
  for (Index k = 0; k < z.cols(); ++k)
    z.col(k) = slopes_[k] * (z.col(k).array() - edges_[k]).min(0.0) - log_mass_[k];
  Vector out(x.rows());
  kernels().mix(kernel_output(z), weights_.data(), out.data());
  return out;
}

void Ramps::log_density(const MatrixView& x, VectorSlot out) const {
  out = (squared_row_norms(x).array() + static_cast<double>(dim()) * kLogTwoPi) * -0.5;
  for (Index at = 0; at < x.rows(); at += kRampChunk) {
    const Index n = std::min(kRampChunk, x.rows() - at);
    out.segment(at, n) += log_ratio(x.middleRows(at, n));
  }
}

Record Ramps::describe() const {
  return Record()
      .set("family", "ramps")
      .set("dim", dim())
      .set("normals", normals_)
      .set("edges", edges_)
      .set("slopes", slopes_)
      .set("weights", given_weights_);
}

Matrix directions_of(Matrix centres) {
  for (Index k = 0; k < centres.cols(); ++k) {
    const double length = centres.col(k).norm();
    centres.col(k) =
        length > 1e-100 ? Vector(centres.col(k) / length) : Vector::Unit(centres.rows(), 0);
  }
  return centres;
}

LawPtr shifts_law(const Matrix& centres, const Vector& weights) {
  const Vector lengths = squared_row_norms(centres.transpose()).cwiseSqrt();
  return std::make_shared<Ramps>(directions_of(centres), lengths.array() + kIdleEdge, lengths,
                                 weights);
}

LawPtr make_ramps(const Record& record) {
  return std::make_shared<Ramps>(record["normals"].matrix(), record["edges"].vector(),
                                 record["slopes"].vector(), record["weights"].vector());
}

}  // namespace convexis
