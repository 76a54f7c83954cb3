#include "core/adapt/auto/latent/moves.h"

#include <algorithm>
#include <cmath>

namespace convexis {
namespace {

constexpr Index kNumbersInBatch = 1 << 19;
// A scale is measured over this share of the last guess at it, and stands if that guess was within
// this factor.
constexpr double kScaleStep = 0.05;
constexpr double kScaleSlack = 20;
constexpr double kMostRescaling = 300;
constexpr int kScaleTries = 8;

template <class Use>
void in_batches(const Vector& point, Index count, const Move& move, Use use) {
  const Index size = std::max<Index>(16, kNumbersInBatch / point.size());
  for (Index first = 0; first < count; first += size) {
    Matrix points = point.transpose().replicate(std::min(size, count - first), 1);
    for (Index row = 0; row < points.rows(); ++row) move(first + row, points, row);
    use(first, points);
  }
}

// The size of the second derivative along each of some coordinates, in units of its step.
Vector bends_along(Oracle& oracle, const Vector& point, double value, const Vector& gradient,
                   const Rows& which, const Vector& step) {
  const Index n = size_of(which);
  const Move move = [&](Index k, Matrix& points, Index row) {
    points(row, which[k % n]) += (k < n ? 1 : -1) * step[which[k % n]];
  };
  if (gradient.size() == 0) {
    const Vector sides = values_near(oracle, point, 2 * n, move).array() - value;
    return (sides.head(n) + sides.tail(n)).cwiseAbs();
  }
  Vector out(n);
  gradients_near(oracle, point, n, move, [&](Index k, const Vector& moved) {
    out[k] = std::abs(moved[which[k]] - gradient[which[k]]) * step[which[k]];
  });
  return out;
}

}  // namespace

Vector values_near(Oracle& oracle, const Vector& point, Index count, const Move& move) {
  Vector out = Vector::Constant(count, -kInf);
  if (!oracle.affords(count)) return out;
  in_batches(point, count, move, [&](Index first, const Matrix& points) {
    out.segment(first, points.rows()) = oracle(points);
  });
  return out;
}

void gradients_near(Oracle& oracle, const Vector& point, Index count, const Move& move,
                    const std::function<void(Index, const Vector&)>& take) {
  Oracle own = oracle.part(oracle.affords(count) ? count : 0);
  in_batches(point, count, move, [&](Index first, const Matrix& points) {
    const Matrix gradients = own.gradients(points).transpose();
    for (Index k = 0; k < gradients.cols(); ++k) take(first + k, gradients.col(k));
  });
}

double rounding_of(double value) {
  return std::numeric_limits<double>::epsilon() * std::max(std::abs(value), 100.0);
}

Vector coordinate_scales(Oracle& oracle, const Vector& point, double value) {
  const Vector gradient =
      oracle.has_gradient() ? Vector(oracle.gradients(point.transpose()).row(0)) : Vector();
  Vector scale = (0.01 * point.cwiseAbs()).cwiseMax(0.3);
  // A log density of great size is steep too, and needs longer steps to rise above its rounding.
  const double share = std::max(kScaleStep, 1e3 * std::sqrt(rounding_of(value)));
  Rows open = rows_where(point.size(), [](Index) { return true; });
  for (int attempt = 0; attempt < kScaleTries && !open.empty(); ++attempt) {
    if (!oracle.affords(2 * size_of(open))) return {};
    const Vector bends = bends_along(oracle, point, value, gradient, open, share * scale);
    Rows still;
    for (Index k = 0; k < bends.size(); ++k) {
      const double factor = bends[k] < kInf ? share / std::sqrt(bends[k]) : 0;
      // A wall that the step has run into makes the curvature seem far too high.
      const double most = kMostRescaling / (1 + attempt * attempt);
      scale[open[k]] *= std::clamp(factor, 1 / most, most);
      if (factor > kScaleSlack || factor < 1 / kScaleSlack) still.push_back(open[k]);
    }
    open = std::move(still);
  }
  return scale;
}

}  // namespace convexis
