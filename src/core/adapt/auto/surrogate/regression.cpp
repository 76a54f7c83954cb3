#include "core/adapt/auto/surrogate/regression.h"

#include <algorithm>
#include <cmath>
#include <utility>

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
  for (const double width : {3.0, 1.0, 0.2}) add(std::isnan(level) ? middle : level, width * spread);
  return out;
}

ValueScale likeliest_scale(const Matrix& u, const Vector& values, double level,
                           const ProcessShape& shape) {
  const std::vector<ValueScale> scales = likely_scales(values, level);
  const GaussianProcess process(u, scales.front().of(values), shape);
  Vector heights(size_of(scales));
  for (Index k = 0; k < heights.size(); ++k) {
    heights[k] = process.log_likelihood(scales[k].of(values)) + scales[k].log_slope(values) -
                 (k > 0 ? kCurvedScaleCost : 0);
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

Surrogate::Column fit_finite(const Matrix& u, const Vector& values, double level,
                             const Surrogate::Column* last) {
  const Index d = u.cols();
  const ProcessShape start = last != nullptr ? last->process.shape() : ProcessShape::usual(d);
  const ValueScale scale = likeliest_scale(u, values, level, start);
  const Vector scaled = scale.of(values);
  GaussianProcess process =
      fit_process(u, scaled, start, last != nullptr ? kFurtherSteps : kFirstSteps);
  if (d > 1 && u.rows() > 3 * d + 3) {
    GaussianProcess turned = fit_process(u, scaled, turned_shape(process), kFurtherSteps);
    const auto height = [&](const GaussianProcess& own) {
      const bool is_turned = !own.shape().axes.isIdentity(0);
      return own.log_likelihood(scaled) + log_shape_prior(own.shape()) -
             (is_turned ? kTurnedAxisCost * static_cast<double>(d) : 0);
    };
    if (height(turned) > height(process)) process = std::move(turned);
  }
  return {scale, std::move(process)};
}

}  // namespace

std::optional<Surrogate::Column> fit_column(const Matrix& u, const Vector& values, double level,
                                            const Surrogate::Column* last) {
  const Index n = values.size();
  const Rows finite = rows_where(n, [&](Index i) { return std::abs(values[i]) < kHuge / 1e9; });
  const Vector seen = take_rows(values, finite);
  if (!is_graded(seen)) return std::nullopt;
  const Surrogate::Column smooth = fit_finite(take_rows(u, finite), seen, level, last);
  if (size_of(finite) == n) return smooth;

  // A value that is missing takes the forecast, so that its place is not tried again. So does an
  // infinite one, unless the forecast is on the wrong side.
  Vector filled = smooth.scale.undo(smooth.process.mean(u));
  const double step = middle_of((seen.array() - level).abs());
  bool is_changed = false;
  for (Index i = 0; i < n; ++i) {
    if (std::abs(values[i]) < kHuge / 1e9) {
      filled[i] = values[i];
    } else if (!std::isnan(values[i] - level) && (values[i] >= level) != (filled[i] >= level)) {
      filled[i] = level + std::copysign(step, values[i]);
      is_changed = true;
    }
  }
  if (is_changed) return fit_finite(u, filled, level, &smooth);
  return Surrogate::Column{smooth.scale, {u, smooth.scale.of(filled), smooth.process.shape()}};
}

}  // namespace convexis
