#include "core/adapt/auto/surrogate/hilltops.h"

#include <algorithm>
#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// In sd: the nodes that are climbed from are short of a level by less than this.
constexpr double kNearMiss = 2;
constexpr int kHillSteps = 60;
constexpr double kHillStep = 0.25;
constexpr double kHillSlopeStep = 1e-3;
constexpr double kSameTop = 0.5;

// The top of the steepest way up, if that is within the radius and a little short of the level.
std::optional<Vector> top_in_doubt(const Surrogate::Column& own, double level, double way,
                                   double radius, double sds, Vector point) {
  const auto heights = [&](const Matrix& u) -> Vector {
    return way * (own.process.mean(own.inputs.of(u)).array() - level);
  };
  Oracle oracle(heights, kHillSteps * (point.size() + 1));
  double last = -kInf;
  double length = kHillStep;
  for (int step = 0; step < kHillSteps && length > kHillStep / 10; ++step) {
    double height = 0;
    const Vector slope = oracle.gradient(point, kHillSlopeStep, height);
    if (height >= 0 || point.norm() > radius) return std::nullopt;
    length = height <= last ? length / 2 : std::min(1.3 * length, kHillStep);
    last = height;
    point += length * slope.stableNormalized();
  }
  if (length > kHillStep / 10) return std::nullopt;
  Vector mean(1);
  Vector sd(1);
  own.process.predict(own.inputs.of(point.transpose()), mean, sd);
  if (-last > sds * own.caution * sd[0]) return std::nullopt;
  return point;
}

}  // namespace

Matrix doubtful_hilltops(const Surrogate& surrogate, const Population& population,
                         const Matrix& nodes, const Matrix& values, double sds) {
  Matrix out(0, nodes.cols());
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const Level& level = population.levels()[k];
    const Surrogate::Column& own = surrogate.columns[level.column];
    const Vector scaled_level = Vector::Constant(1, own.scale.of(level.value));
    const Vector short_by = population.depths(k, scaled_level)[0] -
                            population.depths(k, own.scale.of(values.col(level.column))).array();
    for (Index i = 0; i < nodes.rows(); ++i) {
      if (!(short_by[i] > 0 && short_by[i] < kNearMiss)) continue;
      const std::optional<Vector> top = top_in_doubt(
          own, scaled_level[0], population.stakes()[k].way, population.radius(), sds, nodes.row(i));
      if (top && (squared_row_norms(minus_row(out, *top)).array() > kSameTop * kSameTop).all())
        append_rows(out, top->transpose());
    }
  }
  return out;
}

}  // namespace convexis
