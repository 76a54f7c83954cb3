#include "core/adapt/auto/model/component_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/adapt/auto/pool/pool.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Past this dimension no covariance matrix is formed, and a fit costs O(n d).
constexpr Index kMostForSpectrum = 128;
// How many points' worth of the previous covariance is mixed in.
constexpr double kPriorPoints = 1;

// A weighted sample's second moments.
struct Scatter {
  double n;
  Vector mean;
  Vector variance;
  // The rows are sqrt(weight) (u - mean).
  Matrix root;
  // Empty in many dimensions.
  Matrix covariance;

  double along(const Vector& v) const {
    return covariance.size() > 0 ? v.dot(product(covariance, v).col(0))
                                 : product(root, v).squaredNorm();
  }
};

// The covariance D (I + V (L - I) V') D. The cost is -2 times the penalised log likelihood.
struct Candidate {
  Vector scale;
  Matrix axes;
  Vector values;
  double parameters = 0;
  double cost = kInf;
};

Scatter scatter_of(const MatrixView& u, const Vector& given, const Elliptical& previous) {
  Scatter s;
  const Vector weight = given / given.sum();
  s.n = effective_size(weight);
  s.mean = cross(u, weight);
  const double prior = kPriorPoints / (s.n + kPriorPoints - 0.99);
  const Vector root_weight = (weight * (s.n / (s.n + kPriorPoints - 0.99))).cwiseSqrt();
  s.root.resize(u.rows(), u.cols());
  for (Index j = 0; j < u.cols(); ++j) {
    s.root.col(j) = (u.col(j).array() - s.mean[j]) * root_weight.array();
  }
  const double spread = prior * previous.stretch() * previous.stretch();
  if (u.cols() <= kMostForSpectrum) {
    // A well-sampled target owes nothing to a previous law that was far too wide.
    s.covariance = gram(s.root) +
                   spread * std::min(1.0, 30 / s.n) * gram(previous.shape()->factor().transpose());
    s.variance = s.covariance.diagonal();
  } else {
    s.variance =
        s.root.colwise().squaredNorm().transpose() + spread * marginal_variances(*previous.shape());
  }
  return s;
}

void add_axis(Candidate& c, const Vector& axis, double value) {
  c.axes.conservativeResize(axis.size(), c.axes.cols() + 1);
  c.axes.rightCols(1) = axis;
  append_rows(c.values, Vector::Constant(1, value));
}

// Adds the variance along `direction`, less its part along the axes so far, and finds the cost.
// A plain shift of N(0, I) keeps the axis anyway, for Sobol points to be most even along it.
void finish(Candidate& c, const Scatter& s, const Vector& direction) {
  const Index d = s.mean.size();
  Vector axis = c.scale.cwiseProduct(direction).normalized();
  if (c.axes.cols() > 0) axis -= product(c.axes, cross(c.axes, axis));
  const bool is_new = c.axes.cols() < d && axis.norm() > 0.5;
  if (is_new) {
    axis.normalize();
    const double value = std::max(s.along(axis.cwiseQuotient(c.scale)), 1 / (s.n * s.n + 1));
    const bool stands_out = std::abs(std::log(value)) > 2 * std::sqrt(2 / s.n);
    if (stands_out || c.scale.isOnes(0)) add_axis(c, axis, stands_out ? value * (1 + 2 / s.n) : 1);
    c.parameters += stands_out ? 1 : 0;
  }
  double fit = s.variance.cwiseQuotient(c.scale.cwiseAbs2()).sum() + 2 * log_of(c.scale).sum();
  for (Index k = 0; k < c.values.size(); ++k) {
    fit += std::log(c.values[k]) +
           (1 / c.values[k] - 1) * s.along(c.axes.col(k).cwiseQuotient(c.scale));
  }
  c.cost = s.n * fit + 2.5 * c.parameters;
  if (std::isnan(c.cost)) c.cost = kInf;
}

// Keeps the eigenvalues outside the band that Marchenko and Pastur's (1967) law gives to noise.
Candidate with_outliers(Candidate c, const Spectrum& whole, double unit, double n) {
  const Index d = whole.values.size();
  const double ratio = static_cast<double>(d) / n;
  const double edge = std::sqrt(ratio) + 1 / std::sqrt(n);
  for (Index k = 0; k < d; ++k) {
    const double value = whole.values[k] / unit;
    const bool high = value > (1 + edge) * (1 + edge);
    const bool low = ratio < 0.4 && edge < 1 && value < (1 - edge) * (1 - edge);
    if (!high && !low) continue;
    // Sampling pushes the extreme eigenvalues outwards.
    const double corrected =
        high ? value - ratio : std::max(value, 1e-14) / ((1 - ratio) * (1 - ratio));
    c.parameters += static_cast<double>(d - c.values.size());
    add_axis(c, whole.vectors.col(k), corrected);
  }
  return c;
}

// Whether the covariance, off the given direction, is further from the scales alone than noise
// would make it. If not, no eigenvalue can be worth its parameters, and they need not be found.
bool has_structure(const Scatter& s, const Vector& scale, const Vector& direction) {
  const auto d = static_cast<double>(scale.size());
  const Vector inverse = scale.cwiseInverse();
  Matrix excess = inverse.asDiagonal() * s.covariance * inverse.asDiagonal();
  excess.diagonal().array() -= 1;
  const Vector axis = scale.cwiseProduct(direction).normalized();
  const Vector along = product(excess, axis);
  const double off_axis = excess.squaredNorm() - std::pow(axis.dot(along), 2);
  return d < 10 || off_axis * s.n > d * (d + 1) + 3 * d;
}

Candidate best_covariance(const Scatter& s, const Vector& direction) {
  const Index d = s.mean.size();
  Candidate best{Vector::Ones(d), {}, {}, 0, kInf};
  const auto consider = [&](Candidate c) {
    finish(c, s, direction);
    if (c.cost < best.cost) best = std::move(c);
  };
  const Candidate standard = best;
  consider(standard);

  // The scales of the coordinates, as they are off the one direction that is treated apart.
  Vector variance = s.variance;
  if (d > 4) {
    const double outside = (variance.sum() - s.along(direction)) / static_cast<double>(d - 1);
    variance += direction.cwiseAbs2() * (outside - s.along(direction));
    variance = variance.cwiseMax(s.variance / 10);
  }
  const Vector logs = log_of(variance.cwiseMax(1e-280)).array() + 1 / s.n;
  Vector sorted = logs;
  const double centre = d > 4 ? median_in_place(sorted) : logs.mean();
  Candidate scaled{{}, {}, {}, 1, kInf};
  const Vector apart =
      denoise(logs.array() - centre, Vector::Constant(d, 2.5 / s.n), scaled.parameters);
  scaled.scale = exp_of(apart / 2);
  scaled.scale *= std::sqrt(variance.cwiseQuotient(scaled.scale.cwiseAbs2()).mean());
  consider(scaled);
  if (s.covariance.size() == 0 || d == 1 || s.n < 4 || !has_structure(s, best.scale, direction))
    return best;

  const Spectrum plain = spectrum(s.covariance);
  consider(with_outliers(standard, plain, 1, s.n));
  if (scaled.parameters == 1) {
    consider(with_outliers(scaled, plain, scaled.scale[0] * scaled.scale[0], s.n));
  } else {
    const Vector inverse = scaled.scale.cwiseInverse();
    const Spectrum relative = spectrum(inverse.asDiagonal() * s.covariance * inverse.asDiagonal());
    consider(with_outliers(scaled, relative, 1, s.n));
  }
  return best;
}

EllipticalPtr normal_with_axes(const Vector& mean, const Vector& scale, const Matrix& axes,
                               const Vector& values, const Vector& importance) {
  const Rows order = largest_rows(importance, importance.size());
  const Matrix sorted = take_rows(axes.transpose(), order).transpose();
  return std::make_shared<Elliptical>(
      mean, std::make_shared<Shape>(scale, sorted, take_rows(values, order).cwiseSqrt()));
}

// How far the target is from the standard normal along each axis: by its spread and by its shift.
Vector importance_of(const Vector& mean, const Vector& scale, const Matrix& axes,
                     const Vector& values) {
  const Matrix functionals = scale.cwiseInverse().asDiagonal() * axes;
  const Vector squares = functionals.colwise().squaredNorm().transpose();
  const Vector variance = values.cwiseQuotient(squares);
  return log_of(variance).cwiseAbs() + cross(functionals, mean).cwiseAbs2().cwiseQuotient(squares);
}

}  // namespace

Vector marginal_variances(const Shape& shape) {
  Vector inner = Vector::Ones(shape.dim());
  if (shape.spread().size() > 0) {
    inner += product(shape.axes().cwiseAbs2(), (shape.spread().array().square() - 1).matrix());
  }
  return inner.cwiseMax(0.0).cwiseProduct(shape.scale().cwiseAbs2());
}

EllipticalPtr normal_from_factor(const Vector& mean, const Matrix& factor) {
  const Vector scale = factor.rowwise().stableNorm();
  const Spectrum whole = spectrum(gram((scale.cwiseInverse().asDiagonal() * factor).transpose()));
  const Vector values = whole.values.cwiseMax(1e-14);
  if (values.isOnes(1e-4))
    return std::make_shared<Elliptical>(mean, std::make_shared<Shape>(scale));
  return normal_with_axes(mean, scale, whole.vectors, values,
                          importance_of(mean, scale, whole.vectors, values));
}

ComponentFit fit_component(const MatrixView& u, const Vector& weight, const Elliptical& previous,
                           const EllipticalPtr& seed) {
  const Index d = u.cols();
  const Scatter s = scatter_of(u, weight, previous);

  // The mean is shrunk towards the origin, or towards the line through the seed.
  Vector centre = Vector::Zero(d);
  if (seed && seed->location().norm() > 0) {
    centre = seed->location().normalized();
    centre *= centre.dot(s.mean);
  }
  double parameters = seed ? 1 : 0;
  Vector mean = s.mean;
  if (d > 3) {
    mean = centre + denoise(s.mean - centre, s.variance / s.n, parameters);
  } else {
    parameters = static_cast<double>(d);
  }
  const Vector direction = mean.normalized();
  const Candidate c = best_covariance(s, direction);
  // Along a narrow axis even a small shrinkage would be a large error.
  Vector importance(0);
  if (c.values.size() > 0) {
    const Vector lost = cross(c.axes, (s.mean - mean).cwiseQuotient(c.scale));
    mean += c.scale.cwiseProduct(product(c.axes, lost).col(0));
    importance = importance_of(mean, c.scale, c.axes, c.values);
  }
  ComponentFit fit{normal_with_axes(mean, c.scale, c.axes, c.values, importance),
                   parameters + c.parameters};
  if (!seed) return fit;
  const double gain =
      (fit.law->log_density_of(u) - seed->log_density_of(u)).dot(weight) / weight.sum();
  // With fewer points than dimensions, the fit's gain is mostly in its own sample.
  const double needed = 1.25 * fit.parameters + 2 + (s.n < static_cast<double>(d) ? s.n : 0);
  return gain * s.n > needed ? fit : ComponentFit{seed, 0};
}

}  // namespace convexis
