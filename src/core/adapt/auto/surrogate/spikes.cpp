#include "core/adapt/auto/surrogate/spikes.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A suspect's error is this many times the median one, each in its own sd.
constexpr double kOutlying = 6;
// In sd of the inputs: a spike lifts the score by as much as a move of this length would, and falls
// off within this distance along each coordinate.
constexpr double kLeastLift = 0.5;
constexpr double kSpikeStep = 0.4;
// Kinks leave errors of less than this once a surrogate has been trained.
constexpr double kUnexplainedLift = 1.5;
// One node in so many may be looked at.
constexpr Index kNodesPerSuspect = 20;

}  // namespace

std::vector<Outlier> outliers_of(const Surrogate& surrogate, const Population& population,
                                 const Matrix& values) {
  std::vector<Outlier> out;
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const Stake& stake = population.stakes()[k];
    const Surrogate::Column& own = surrogate.columns[stake.column];
    const Matrix errors = stake.way * own.process.errors_left_out();
    const Vector gaps = stake.way * (own.scale.of(population.levels()[k].value) -
                                     own.scale.of(values.col(stake.column)).array());
    Vector sizes = errors.col(1).cwiseAbs();
    const double usual = median_in_place(sizes);
    const double slope = population.slope(surrogate, k);
    for (Index i = 0; slope > 0 && i < values.rows(); ++i) {
      if (std::isfinite(gaps[i]) && errors(i, 0) > kLeastLift * slope &&
          errors(i, 1) > kOutlying * usual) {
        out.push_back({i, k, errors(i, 0) / slope, (gaps[i] + errors(i, 0)) / slope});
      }
    }
  }
  std::stable_sort(out.begin(), out.end(),
                   [](const Outlier& a, const Outlier& b) { return a.lift > b.lift; });
  return out;
}

bool has_unexplained_rise(const std::vector<Outlier>& outliers) {
  return std::any_of(outliers.begin(), outliers.end(), [](const Outlier& own) {
    return own.distance > 0 && own.lift > std::max(kUnexplainedLift, own.distance / 3);
  });
}

Matrix SpikeWatch::probes(const Surrogate& surrogate, const Population& population,
                          const Matrix& nodes, const Matrix& values, std::uint64_t key) {
  const Index d = nodes.cols();
  if (has_found_ || (size_of(looked_at_) + 1) * kNodesPerSuspect > nodes.rows())
    return Matrix(0, d);
  const std::vector<Outlier> outliers = outliers_of(surrogate, population, values);
  const auto next = std::find_if(outliers.begin(), outliers.end(), [&](const Outlier& own) {
    return std::find(looked_at_.begin(), looked_at_.end(), own.row) == looked_at_.end();
  });
  if (next == outliers.end()) return Matrix(0, d);
  const Index row = looked_at_.emplace_back(next->row);
  const Stake& stake = population.stakes()[next->level];
  const ValueScale& scale = surrogate.columns[stake.column].scale;
  const double fall = std::clamp(next->lift / 2, kLeastLift, 2 * kLeastLift) *
                      population.slope(surrogate, next->level);
  const double foot = scale.of(values(row, stake.column)) - stake.way * fall;
  suspect_ = {stake.column, stake.way, scale.undo(Vector::Constant(1, foot))[0]};

  // Two pairs of opposite steps. The second keeps to the first's signs in only half the
  // coordinates.
  Source source = Source::independent(key);
  Matrix steps(kProbes, d);
  for (Index j = 0; j < d; ++j) {
    const double step = source.next_uniform() < 0.5 ? kSpikeStep : -kSpikeStep;
    const double other = d == 1 ? step / 2 : j % 2 == 0 ? step : -step;
    steps.col(j) << step, -step, other, -other;
  }
  return plus_row(steps, nodes.row(row).transpose());
}

// A smooth crest also stands above its neighbours, but the surrogate can forecast it from them.
void SpikeWatch::judge(const Surrogate& surrogate, const Matrix& values) {
  const Surrogate::Column& own = surrogate.columns[suspect_.column];
  const Index row = looked_at_.back();
  const Vector heights = suspect_.way * own.scale.of(values.col(suspect_.column));
  const double foot = suspect_.way * own.scale.of(suspect_.foot);
  if (!(heights[row] - suspect_.way * own.process.errors_left_out()(row, 0) < foot)) return;
  for (Index i = heights.size() - kProbes; i < heights.size(); i += 2) {
    const double around = (heights[i] + heights[i + 1]) / 2;
    has_found_ = has_found_ || (std::isfinite(around) && around < foot);
  }
}

}  // namespace convexis
