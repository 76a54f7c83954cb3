#include "core/adapt/auto/surrogate/placement.h"

#include <algorithm>
#include <cmath>

#include "core/numerics/farthest.h"
#include "core/numerics/weights.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kLeastFillingChoices = 256;
constexpr Index kTellingChoices = 160;

Matrix points_in_ball(Index n, Index dim, double radius, std::uint64_t key) {
  Source source = Source::independent(key);
  Matrix z(n, dim + 2);
  source.normal(z);
  // A point of a sphere, less two of its coordinates, is uniform in the ball.
  return scale_rows(z.leftCols(dim), radius * squared_row_norms(z).cwiseSqrt().cwiseInverse());
}

// Its choices, and the covariance of the values there in units of the forecasts' sd.
struct Lesson {
  // The row whose value would remove the most doubt, and how much.
  double best(Index& row) const {
    const Vector removed =
        cross(covariance.cwiseAbs2(), weight).cwiseQuotient(covariance.diagonal().cwiseMax(1e-12));
    return removed.maxCoeff(&row);
  }
  void learn(Index row) {
    covariance -= gram(covariance.row(row)) / std::max(covariance(row, row), 1e-12);
    covariance.row(row).setZero();
    covariance.col(row).setZero();
  }

  Matrix covariance;
  Vector weight;
};

}  // namespace

Matrix filling_points(const Matrix& taken, double radius, Index count,
                      const std::function<Vector(const Matrix&)>& is_open, std::uint64_t key) {
  Matrix choices =
      points_in_ball(std::max(kLeastFillingChoices, 8 * count), taken.cols(), radius, key);
  if (is_open) {
    const Vector flags = is_open(choices);
    const Rows open = rows_where(flags.size(), [&](Index i) { return flags[i] > 0; });
    if (size_of(open) >= 2 * count) choices = take_rows(choices, open);
  }
  return take_rows(choices, farthest_rows(choices, taken, count));
}

// The choices are drawn in proportion to the doubt. Each pick removes the most variance from them
// all, as in stepwise uncertainty reduction (Bect et al., 2012), given the picks before it.
Matrix telling_points(const Surrogate& surrogate, const Population& population, double radius,
                      Index count, std::uint64_t key) {
  const Index n = population.points().rows();
  const Index columns = size_of(surrogate.columns);
  double top = -kInf;
  for (const Stake& stake : population.stakes()) top = std::max(top, stake.log_doubt.maxCoeff());
  Matrix doubts = Matrix::Constant(n, columns, 1e-200);
  for (const Stake& stake : population.stakes())
    doubts.col(stake.column) += exp_of(stake.log_doubt, top);
  const Vector doubt = product(doubts, Vector::Ones(columns));
  const Vector clipped = clip_weights(doubt, kTellingChoices / 2);
  const Vector chance = (clipped / clipped.sum() * kTellingChoices).cwiseMin(1.0);
  const Rows rows = systematic_rows(chance, key);

  Matrix choices = take_rows(population.points(), rows);
  const Vector reach = squared_row_norms(choices).cwiseSqrt().cwiseMax(radius);
  choices = scale_rows(choices, radius * reach.cwiseInverse());
  const Forecast forecast = surrogate.forecast(choices);
  std::vector<Lesson> lessons;
  for (Index k = 0; k < columns; ++k) {
    const Surrogate::Column& own = surrogate.columns[k];
    const Vector unit = own.caution * own.widening(choices).cwiseQuotient(forecast.sd.col(k));
    lessons.push_back(
        {scale_rows(scale_columns(own.process.covariance(own.inputs.of(choices)), unit), unit),
         take_rows(doubts.col(k).cwiseQuotient(doubt), rows)});
  }
  Rows picked;
  while (size_of(picked) < std::min(count, choices.rows())) {
    Index pick = 0;
    double most = 0;
    for (const Lesson& lesson : lessons) {
      Index row = 0;
      const double removed = lesson.best(row);
      if (removed > most) pick = row;
      most = std::max(most, removed);
    }
    if (!(most > 0)) break;
    picked.push_back(pick);
    for (Lesson& lesson : lessons) lesson.learn(pick);
  }
  return take_rows(choices, picked);
}

}  // namespace convexis
