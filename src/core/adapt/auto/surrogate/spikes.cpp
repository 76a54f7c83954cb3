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
// Around a spike, the score loses this share of the suspect's error.
constexpr double kSpikeFall = 0.5;
// One node in so many may be looked at.
constexpr Index kNodesPerSuspect = 20;

}  // namespace

Matrix SpikeWatch::probes(const Surrogate& surrogate, const Population& population,
                          const Matrix& nodes, const Matrix& values, std::uint64_t key) {
  const Index d = nodes.cols();
  if (has_found_ || (size_of(looked_at_) + 1) * kNodesPerSuspect > nodes.rows()) return Matrix(0, d);
  Index row = -1;
  double highest = kLeastLift;
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const Stake& stake = population.stakes()[k];
    const Surrogate::Column& own = surrogate.columns[stake.column];
    const Matrix errors = stake.way * own.process.errors_left_out();
    Vector sizes = errors.col(1).cwiseAbs();
    const double usual = median_in_place(sizes);
    const double slope = population.slope(surrogate, k);
    for (Index i = 0; i < nodes.rows(); ++i) {
      const bool is_new = std::find(looked_at_.begin(), looked_at_.end(), i) == looked_at_.end();
      const double value = values(i, stake.column);
      if (!(is_new && std::isfinite(value) && slope > 0 && errors(i, 0) > highest * slope &&
            errors(i, 1) > kOutlying * usual)) {
        continue;
      }
      row = i;
      highest = errors(i, 0) / slope;
      const double fall = std::max(kSpikeFall * errors(i, 0), kLeastLift * slope);
      const Vector foot = Vector::Constant(1, own.scale.of(value) - stake.way * fall);
      suspect_ = {stake.column, stake.way, own.scale.undo(foot)[0]};
    }
  }
  if (row < 0) return Matrix(0, d);
  looked_at_.push_back(row);

  // Two pairs of opposite steps. The second keeps to the first's signs in only half the coordinates.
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
