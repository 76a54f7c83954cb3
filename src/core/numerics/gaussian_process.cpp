#include "core/numerics/gaussian_process.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// The trend is as uncertain at this distance from the origin as its intercept is.
constexpr double kTrendReach = 3;
// The Matern part may also have a level of its own, with this variance.
constexpr double kLevelVariance = 4;
// Points are predicted so many at a time, for their covariances to stay in cache.
constexpr Index kPredictedRows = 128;

// Beyond these limits, the nodes' covariance would lose its digits.
constexpr double kLeastLogNoise = -16;
constexpr double kMostLogTrend = 7;
// The priors are normal. The log lengths vary about a mean that is itself uncertain.
constexpr double kSdOfMeanLength = 1;
constexpr double kSdBetweenLengths = 1.2;
constexpr double kSdOfTrend = 3;
// Exact values are more usual than noisy ones.
constexpr double kNoisePenalty = 0.15;

double usual_log_length(Index dim) { return std::log(4 * std::sqrt(static_cast<double>(dim))); }

// sqrt(5) times the distance between each row of a and each row of b.
Matrix scaled_distances(const Matrix& a, const Matrix& b) {
  Matrix out(a.rows(), b.rows());
  const Matrix centres = b.transpose();
  for (Index j = 0; j < b.rows(); ++j)
    kernels().squared_distance(kernel_input(a), centres.col(j).data(), nullptr, out.col(j).data());
  return (5 * out).cwiseSqrt();
}

Matrix decay_over(const Matrix& distances) {
  Matrix out = -distances;
  kernels().exp(out.data(), 0, out.size(), out.data());
  return out;
}

// Minus twice the derivative of Matern's covariance by the squared distance.
Matrix matern_fall(const Matrix& a, const Matrix& b) {
  const Matrix r = scaled_distances(a, b);
  return 5.0 / 3 * (1 + r.array()) * decay_over(r).array();
}

Matrix trend_products(const MatrixView& a, const MatrixView& b) {
  return 1 + product(a, b.transpose() / (kTrendReach * kTrendReach)).array();
}

Vector prior_slopes(const ProcessShape& shape) {
  const Index d = shape.log_lengths.size();
  const double middle = shape.log_lengths.mean();
  Vector out(d + 2);
  out.head(d) =
      (middle - shape.log_lengths.array()) / std::pow(kSdBetweenLengths, 2) +
      (usual_log_length(d) - middle) / (std::pow(kSdOfMeanLength, 2) * static_cast<double>(d));
  out[d] = -shape.log_trend / std::pow(kSdOfTrend, 2);
  out[d + 1] = -kNoisePenalty;
  return out;
}

}  // namespace

ProcessShape ProcessShape::usual(Index dim) {
  return {Matrix::Identity(dim, dim), Vector::Constant(dim, usual_log_length(dim)), 0, -12};
}

Matrix ProcessShape::metric() const { return scale_columns(axes, exp_of(-log_lengths)); }

double log_shape_prior(const ProcessShape& shape) {
  const double middle = shape.log_lengths.mean();
  const double between = (shape.log_lengths.array() - middle).matrix().norm() / kSdBetweenLengths;
  const double off = (middle - usual_log_length(shape.log_lengths.size())) / kSdOfMeanLength;
  return -(between * between + off * off + std::pow(shape.log_trend / kSdOfTrend, 2)) / 2 -
         kNoisePenalty * shape.log_noise;
}

GaussianProcess::GaussianProcess(Matrix nodes, Vector values, ProcessShape shape)
    : nodes_(std::move(nodes)),
      values_(std::move(values)),
      shape_(std::move(shape)),
      metric_(shape_.metric()),
      centre_(values_.mean()) {
  const Matrix exact = kernel(nodes_, nodes_);
  const Index n = nodes_.rows();
  std::optional<Matrix> factor;
  while (!(factor = cholesky(exact + std::exp(shape_.log_noise) * Matrix::Identity(n, n)))) {
    if (!(shape_.log_noise < kMostLogTrend)) throw Error("The surrogate's points are not finite.");
    shape_.log_noise += 2;
  }
  whitening_ = invert_lower(*factor).transpose();
  const Vector white = cross(whitening_, (values_.array() - centre_).matrix());
  coefficients_ = product(whitening_, white);
  variance_ = std::max(white.squaredNorm() / static_cast<double>(n), kTiny);
}

Matrix GaussianProcess::kernel(const MatrixView& a, const MatrixView& b) const {
  const Matrix r = scaled_distances(product(a, metric_), product(b, metric_));
  return (1 + r.array() * (1 + r.array() / 3)) * decay_over(r).array() + kLevelVariance +
         std::exp(shape_.log_trend) * trend_products(a, b).array();
}

Vector GaussianProcess::mean(const MatrixView& points) const {
  Vector out(points.rows());
  for (Index at = 0; at < points.rows(); at += kPredictedRows) {
    const Index n = std::min(kPredictedRows, points.rows() - at);
    out.segment(at, n) = product(kernel(points.middleRows(at, n), nodes_), coefficients_);
  }
  return out.array() + centre_;
}

void GaussianProcess::predict(const MatrixView& points, VectorSlot mean, VectorSlot sd) const {
  const double noise = std::exp(shape_.log_noise);
  const double trend = std::exp(shape_.log_trend);
  for (Index at = 0; at < points.rows(); at += kPredictedRows) {
    const MatrixView own = points.middleRows(at, std::min(kPredictedRows, points.rows() - at));
    const Matrix with_nodes = kernel(own, nodes_);
    const Vector prior =
        1 + kLevelVariance + trend * (1 + squared_row_norms(own / kTrendReach).array());
    const Vector left = prior - squared_row_norms(product(with_nodes, whitening_));
    mean.segment(at, own.rows()) = product(with_nodes, coefficients_).array() + centre_;
    sd.segment(at, own.rows()) = (variance_ * (left.array().max(0.0) + noise)).sqrt();
  }
}

Matrix GaussianProcess::covariance(const MatrixView& points) const {
  Matrix out =
      kernel(points, points) - gram(product(kernel(points, nodes_), whitening_).transpose());
  out.diagonal() = out.diagonal().array().max(0.0) + std::exp(shape_.log_noise);
  return variance_ * out;
}

Matrix GaussianProcess::gradients(const MatrixView& points) const {
  const Matrix at = product(points, metric_);
  const Matrix from = product(nodes_, metric_);
  const Matrix pull = scale_columns(matern_fall(at, from), coefficients_);
  const Matrix towards =
      product(pull, from) - scale_rows(at, product(pull, Vector::Ones(from.rows())));
  return plus_row(
      product(towards, metric_.transpose()),
      std::exp(shape_.log_trend) / (kTrendReach * kTrendReach) * cross(nodes_, coefficients_));
}

Matrix GaussianProcess::errors_left_out() const {
  const Vector precision = squared_row_norms(whitening_);
  Matrix out(nodes_.rows(), 2);
  out.col(0) = coefficients_.cwiseQuotient(precision);
  out.col(1) = coefficients_.cwiseQuotient((variance_ * precision).cwiseSqrt());
  return out;
}

// Shepard's (1968) mean of their squares. The distances are plain ones, since the process's metric
// ignores the very directions in which it has yet to learn that the function varies.
Vector GaussianProcess::roughness(const MatrixView& points) const {
  const Vector squares = errors_left_out().col(1).cwiseAbs2();
  const Matrix centres = nodes_.transpose();
  Vector total = Vector::Zero(points.rows());
  Vector sum = total;
  Vector weight(points.rows());
  for (Index j = 0; j < centres.cols(); ++j) {
    kernels().squared_distance(kernel_input(points), centres.col(j).data(), nullptr, weight.data());
    weight = (weight.array() + 1e-12).cube().inverse();
    total += weight;
    sum += squares[j] * weight;
  }
  return sum.cwiseQuotient(total.cwiseMax(kTiny)).cwiseSqrt();
}

double GaussianProcess::log_likelihood(const Vector& values) const {
  const double squares = cross(whitening_, (values.array() - values.mean()).matrix()).squaredNorm();
  return log_of(whitening_.diagonal()).sum() -
         static_cast<double>(values.size()) / 2 * std::log(std::max(squares, kTiny));
}

Vector GaussianProcess::likelihood_slopes() const {
  const Index d = nodes_.cols();
  // Half of this is the derivative by each entry of the covariance.
  const Matrix by_entry =
      gram(coefficients_.transpose() / std::sqrt(variance_)) - gram(whitening_.transpose());
  const Matrix x = product(nodes_, metric_);
  const Matrix by_pair = by_entry.cwiseProduct(matern_fall(x, x));
  const Vector sums = product(by_pair, Vector::Ones(x.rows()));
  Vector out(d + 2);
  out.head(d) = cross(x, scale_rows(x, sums) - product(by_pair, x)).diagonal();
  out[d] =
      std::exp(shape_.log_trend) / 2 * by_entry.cwiseProduct(trend_products(nodes_, nodes_)).sum();
  out[d + 1] = std::exp(shape_.log_noise) / 2 * by_entry.trace();
  return out;
}

Record GaussianProcess::save() const {
  return Record()
      .set("nodes", nodes_)
      .set("values", values_)
      .set("axes", shape_.axes)
      .set("log_lengths", shape_.log_lengths)
      .set("log_trend", shape_.log_trend)
      .set("log_noise", shape_.log_noise);
}

GaussianProcess GaussianProcess::load(const Record& record) {
  const Matrix& nodes = record["nodes"].matrix();
  const Vector values = record["values"].vector();
  ProcessShape shape{record["axes"].matrix(), record["log_lengths"].vector(),
                     record["log_trend"].number(), record["log_noise"].number()};
  const Index d = nodes.cols();
  if (values.size() == 0 || values.size() != nodes.rows() || shape.axes.rows() != d ||
      shape.axes.cols() != d || shape.log_lengths.size() != d || !std::isfinite(shape.log_noise)) {
    throw Error("The saved fit is damaged: its surrogate is not consistent.");
  }
  return {nodes, values, std::move(shape)};
}

// Riedmiller and Braun's (1993) steps, which go by the signs of the slopes alone. They need no line
// search, and each trial of one would cost a factorisation.
GaussianProcess fit_process(const Matrix& nodes, const Vector& values, ProcessShape start,
                            int steps) {
  const Index d = nodes.cols();
  Vector sizes = Vector::Constant(d + 2, 0.15);
  sizes.tail(2) << 0.5, 1;
  Vector last = Vector::Zero(d + 2);
  GaussianProcess process(nodes, values, std::move(start));
  const auto height = [&](const GaussianProcess& own) {
    return own.log_likelihood(values) + log_shape_prior(own.shape());
  };
  GaussianProcess best = process;
  for (int step = 0; step < steps; ++step) {
    ProcessShape shape = process.shape();
    const Vector slopes = process.likelihood_slopes() + prior_slopes(shape);
    Vector move(d + 2);
    for (Index j = 0; j < d + 2; ++j) {
      const double turn = slopes[j] * last[j];
      sizes[j] = std::min(sizes[j] * (turn > 0 ? 1.3 : turn < 0 ? 0.5 : 1), 2.0);
      last[j] = turn < 0 ? 0 : slopes[j];
      move[j] = slopes[j] > 0 ? sizes[j] : -sizes[j];
    }
    shape.log_lengths += move.head(d);
    shape.log_trend = std::min(shape.log_trend + move[d], kMostLogTrend);
    shape.log_noise = std::max(shape.log_noise + move[d + 1], kLeastLogNoise);
    process = GaussianProcess(nodes, values, std::move(shape));
    if (height(process) > height(best)) best = process;
  }
  return best;
}

}  // namespace convexis
