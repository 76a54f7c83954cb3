#include "core/adapt/auto/surrogate/spikes.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// An outlier's error is this many times the median one, each in its own sd.
constexpr double kOutlying = 6;
// In sd: a spike lifts the score's depth by this much at least, and falls off within this distance
// along each coordinate.
constexpr double kLeastLift = 0.5;
constexpr double kSpikeStep = 0.4;
// Kinks leave errors of less than this once a surrogate has been trained.
constexpr double kUnexplainedLift = 1.2;
// Nor is a surrogate with as little doubt as this ever so far out.
constexpr double kSureDoubt = 0.3;
constexpr double kShockingLift = 2;
// One node in so many may be looked at.
constexpr Index kNodesPerSuspect = 20;

// Of each node's value, and of its forecast from the other nodes.
struct NodeDepths {
  NodeDepths(const Surrogate& surrogate, const Population& population, const Matrix& values,
             Index level) {
    const Index column = population.levels()[level].column;
    const Surrogate::Column& own = surrogate.columns[column];
    const Matrix errors = own.process.errors_left_out();
    const Vector scaled = own.scale.of(values.col(column));
    const auto is_finite = scaled.array().isFinite();
    seen = is_finite.select(population.depths(level, scaled), kNaN);
    forecast = population.depths(level, scaled - errors.col(0));
    sizes = errors.col(1).cwiseAbs();
    of_level = population.depths(
        level, Vector::Constant(1, own.scale.of(population.levels()[level].value)))[0];
  }

  // NaN for a value that is not finite.
  Vector seen;
  Vector forecast;
  // The errors in their own sd.
  Vector sizes;
  double of_level;
};

}  // namespace

std::vector<Outlier> outliers_of(const Surrogate& surrogate, const Population& population,
                                 const Matrix& values) {
  std::vector<Outlier> out;
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const NodeDepths depths(surrogate, population, values, k);
    Vector sizes = depths.sizes;
    const double usual = median_in_place(sizes);
    for (Index i = 0; i < values.rows(); ++i) {
      const double lift = depths.seen[i] - depths.forecast[i];
      if (lift > kLeastLift && depths.sizes[i] > kOutlying * usual)
        out.push_back({i, k, lift, depths.forecast[i] < depths.of_level});
    }
  }
  std::stable_sort(out.begin(), out.end(),
                   [](const Outlier& a, const Outlier& b) { return a.lift > b.lift; });
  return out;
}

bool has_unexplained_rise(const std::vector<Outlier>& outliers) {
  return std::any_of(outliers.begin(), outliers.end(), [](const Outlier& own) {
    return own.is_outside && own.lift > kUnexplainedLift;
  });
}

// Whatever it learns from such a value, it cannot know how much else of the kind it has not met.
void SpikeWatch::observe(const Surrogate& surrogate, const Population& population,
                         const Forecast& forecast, const Matrix& values) {
  if (population.own_doubt() > kSureDoubt) return;
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const Level& level = population.levels()[k];
    const Vector scaled = surrogate.columns[level.column].scale.of(values.col(level.column));
    const Vector mean = forecast.mean.col(level.column);
    const Vector lift = population.depths(k, scaled) - population.depths(k, mean);
    const Vector error = (scaled - mean).cwiseAbs().cwiseQuotient(forecast.sd.col(level.column));
    has_found_ =
        has_found_ ||
        (lift.array() > kShockingLift && error.array() > kOutlying && error.array() < kInf).any();
  }
}

Matrix SpikeWatch::probes(const Surrogate& surrogate, const Population& population,
                          const Matrix& nodes, const Matrix& values, std::uint64_t key) {
  const Index d = nodes.cols();
  if (has_found_ || (size_of(looked_at_) + 1) * kNodesPerSuspect > nodes.rows())
    return Matrix(0, d);
  const std::vector<Outlier> outliers = outliers_of(surrogate, population, values);
  const auto next = std::find_if(outliers.begin(), outliers.end(), [&](const Outlier& own) {
    return std::none_of(looked_at_.begin(), looked_at_.end(),
                        [&](const Outlier& old) { return old.row == own.row; });
  });
  if (next == outliers.end()) return Matrix(0, d);
  looked_at_.push_back(*next);

  // Two pairs of opposite steps. The second has the first's signs in only half the coordinates.
  Source source = Source::independent(key);
  Matrix steps(kProbes, d);
  for (Index j = 0; j < d; ++j) {
    const double step = source.next_uniform() < 0.5 ? kSpikeStep : -kSpikeStep;
    const double other = d == 1 ? step / 2 : j % 2 == 0 ? step : -step;
    steps.col(j) << step, -step, other, -other;
  }
  return plus_row(steps, nodes.row(next->row).transpose());
}

// A smooth crest also stands above its neighbours, but the surrogate can forecast it from them.
void SpikeWatch::judge(const Surrogate& surrogate, const Population& population,
                       const Matrix& values) {
  const Outlier& suspect = looked_at_.back();
  const NodeDepths depths(surrogate, population, values, suspect.level);
  const double foot =
      depths.seen[suspect.row] - std::clamp(suspect.lift / 2, kLeastLift, 2 * kLeastLift);
  if (!(depths.forecast[suspect.row] < foot)) return;
  for (Index i = values.rows() - kProbes; i < values.rows(); i += 2)
    has_found_ = has_found_ || (depths.seen[i] + depths.seen[i + 1]) / 2 < foot;
}

}  // namespace convexis
