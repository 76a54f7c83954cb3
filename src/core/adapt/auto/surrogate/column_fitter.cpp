#include "core/adapt/auto/surrogate/column_fitter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/random/source.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr int kFirstSteps = 20;
constexpr int kFurtherSteps = 8;
// In the log likelihood: what a curved scale must gain on the straight one, and what new axes must
// gain for each dimension. They were chosen to suit the same values.
constexpr double kCurvedScaleCost = 2;
constexpr double kTurnedAxisCost = 1.5;
constexpr double kJumpCost = 4;
constexpr Index kLeastOnEachSide = 2;
// Inputs that fall this far behind are not tried again.
constexpr double kHopeless = 20;
constexpr Index kSpreadDraws = 256;
constexpr double kNormalQuartile = 0.6745;
// With more ties than this among its values, a function has steps or a plateau.
constexpr double kMostTies = 0.4;

double middle_of(Vector values) { return median_in_place(values); }

bool is_graded(Vector values) {
  std::sort(values.data(), values.data() + values.size());
  const Index n = values.size();
  const Index ties = n < 3 ? n : (values.head(n - 1).array() == values.tail(n - 1).array()).count();
  return n >= 3 && static_cast<double>(ties) <= kMostTies * static_cast<double>(n);
}

// The straight scale first. The others suit values that grow as a product does, that level off at
// a bound, or that are steep far from the level.
std::vector<ValueScale> likely_scales(const Vector& values, double level) {
  const double middle = middle_of(values);
  const double spread = middle_of((values.array() - middle).abs());
  const double least = values.minCoeff();
  const double most = values.maxCoeff();
  std::vector<ValueScale> out = {{middle, std::max(most - middle, middle - least), true}};
  const auto add = [&](double centre, double width) {
    const ValueScale scale{centre, width, false};
    if (width > 0 && scale.of(values).allFinite()) out.push_back(scale);
  };
  if (least > 0 || most < 0) add(0, 1e-3 * std::min(std::abs(least), std::abs(most)));
  for (const double gap : {1.0, 0.1, 0.01}) {
    add(least - gap * (middle - least), gap * (middle - least) / 10);
    add(most + gap * (most - middle), gap * (most - middle) / 10);
  }
  for (const double width : {3.0, 1.0, 0.2})
    add(std::isnan(level) ? middle : level, width * spread);
  return out;
}

// The same scale, with the gap closed between the values on either side of the level.
std::optional<ValueScale> without_jump(ValueScale scale, const Vector& values, double level) {
  const auto is_hit = values.array() >= level;
  const Index hits = is_hit.count();
  if (std::min(hits, values.size() - hits) < kLeastOnEachSide) return std::nullopt;
  const double start = scale.of(is_hit.select(-kInf, values).maxCoeff());
  scale.gap = scale.of(is_hit.select(values, kInf).minCoeff()) - start;
  scale.gap_start = start;
  return scale;
}

double scale_cost(const ValueScale& scale) {
  return (scale.is_straight ? 0 : kCurvedScaleCost) + (scale.gap > 0 ? kJumpCost : 0);
}

ValueScale likeliest_scale(const Matrix& points, const Vector& values, double level,
                           const ProcessShape& shape) {
  std::vector<ValueScale> scales = likely_scales(values, level);
  for (Index k = 0, whole = size_of(scales); k < whole; ++k) {
    if (const auto closed = without_jump(scales[k], values, level)) scales.push_back(*closed);
  }
  const GaussianProcess process(points, scales.front().of(values), shape);
  Vector heights(size_of(scales));
  for (Index k = 0; k < heights.size(); ++k) {
    heights[k] = process.log_likelihood(scales[k].of(values)) + scales[k].log_slope(values) -
                 scale_cost(scales[k]);
  }
  return scales[largest_rows(heights, 1).front()];
}

// The same process along the directions in which its slope varies most and least (Constantine,
// 2015), each with the length that it has now.
ProcessShape turned_shape(const GaussianProcess& process) {
  const Matrix slopes = process.gradients(process.nodes());
  const Vector usual = cross(slopes, Vector::Ones(slopes.rows())) / slopes.rows();
  ProcessShape shape = process.shape();
  shape.axes = spectrum(gram(minus_row(slopes, usual))).vectors;
  shape.log_lengths = -log_of(squared_row_norms(cross(shape.axes, process.shape().metric()))) / 2;
  return shape;
}

// The log of the posterior density of all that has been chosen, up to a constant.
double height_of(const Surrogate::Column& fit, const Vector& values) {
  const ProcessShape& shape = fit.process.shape();
  const auto turned = static_cast<double>(shape.axes.isIdentity(0) ? 0 : shape.axes.cols());
  return fit.process.log_likelihood(fit.scale.of(values)) + fit.scale.log_slope(values) +
         log_shape_prior(shape) - scale_cost(fit.scale) - kTurnedAxisCost * turned;
}

Surrogate::Column fit_finite(const Inputs& inputs, const Matrix& u, const Vector& values,
                             double level, const std::optional<ProcessShape>& last) {
  const Matrix points = inputs.of(u);
  const Index d = points.cols();
  const ProcessShape start = last.value_or(ProcessShape::usual(d));
  const ValueScale scale = likeliest_scale(points, values, level, start);
  const Vector scaled = scale.of(values);
  Surrogate::Column fit{inputs, scale,
                        fit_process(points, scaled, start, last ? kFurtherSteps : kFirstSteps)};
  if (d == 1 || u.rows() <= 3 * d + 3) return fit;
  const Surrogate::Column turned{
      inputs, scale, fit_process(points, scaled, turned_shape(fit.process), kFurtherSteps)};
  return height_of(turned, values) > height_of(fit, values) ? turned : fit;
}

bool is_usable(double value) { return std::abs(value) < kHuge / 1e9; }

// A value that is missing takes the forecast, so that its place is not tried again. So does an
// infinite one, unless the forecast is on the wrong side of the level.
Surrogate::Column with_gaps_filled(const Surrogate::Column& fit, const Matrix& u,
                                   const Vector& values, double level, double step) {
  const Matrix points = fit.inputs.of(u);
  Vector filled = fit.scale.undo(fit.process.mean(points));
  bool is_changed = false;
  for (Index i = 0; i < values.size(); ++i) {
    if (is_usable(values[i])) {
      filled[i] = values[i];
    } else if (!std::isnan(values[i] - level) && (values[i] >= level) != (filled[i] >= level)) {
      filled[i] = level + std::copysign(step, values[i]);
      is_changed = true;
    }
  }
  if (is_changed) return fit_finite(fit.inputs, u, filled, level, fit.process.shape());
  return {fit.inputs, fit.scale, {points, fit.scale.of(filled), fit.process.shape()}};
}

}  // namespace

ColumnFitter::ColumnFitter(const std::vector<Inputs>& choices) {
  for (const Inputs& inputs : choices) rivals_.push_back({inputs, std::nullopt});
}

std::optional<Surrogate::Column> ColumnFitter::fit(const Matrix& u, const Vector& values,
                                                   double level) {
  const Rows finite = rows_where(values.size(), [&](Index i) { return is_usable(values[i]); });
  const Vector seen = take_rows(values, finite);
  if (!rivals_.front().shape && !is_graded(seen)) return std::nullopt;
  std::vector<Surrogate::Column> fits;
  Vector heights(size_of(rivals_));
  for (Rival& rival : rivals_) {
    fits.push_back(fit_finite(rival.inputs, take_rows(u, finite), seen, level, rival.shape));
    rival.shape = fits.back().process.shape();
    heights[size_of(fits) - 1] = height_of(fits.back(), seen);
  }
  const Index best = largest_rows(heights, 1).front();
  if (heights[best] - heights.minCoeff() > kHopeless) rivals_ = {Rival(rivals_[best])};
  if (size_of(finite) == values.size()) return fits[best];
  return with_gaps_filled(fits[best], u, values, level, middle_of((seen.array() - level).abs()));
}

std::vector<Inputs> likely_inputs(const SpacePtr& space, std::uint64_t key) {
  Matrix u(kSpreadDraws, space->latent_dim());
  Source::independent(key).normal(u);
  const Matrix x = space->image(u);
  Inputs own{space, Vector(x.cols()), Matrix(x.cols(), 0)};
  for (Index j = 0; j < x.cols(); ++j) {
    own.centre[j] = middle_of(x.col(j));
    const double spread = middle_of((x.col(j).array() - own.centre[j]).abs()) / kNormalQuartile;
    if (!(spread > kTiny && spread < kHuge)) continue;
    own.whitening.conservativeResize(Eigen::NoChange, own.whitening.cols() + 1);
    own.whitening.rightCols(1) = Vector::Unit(x.cols(), j) / spread;
  }
  const Inputs plain{nullptr};
  if (own.whitening.cols() == 0) return {plain};
  const Matrix bend = own.of(2 * u) - 2 * own.of(u) + own.of(0 * u);
  if (bend.cwiseAbs().maxCoeff() < 1e-6) return {plain};
  return {plain, own};
}

}  // namespace convexis
