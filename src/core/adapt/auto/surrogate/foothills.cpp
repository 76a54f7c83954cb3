#include "core/adapt/auto/surrogate/foothills.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/rows.h"

namespace convexis {
namespace {

// A foot is this far above its forecast: in depth, and in the forecast's sd.
constexpr double kLeastFootLift = 0.5;
constexpr double kLeastFootError = 3;
constexpr Index kPartsForAscents = 3;
// Long enough to step over a solver's rounding.
constexpr double kFootStep = 0.05;
constexpr double kLongestAscent = 2.5;

}  // namespace

void Foothills::observe(const Surrogate& surrogate, const Population& population, const Matrix& u,
                        const Forecast& forecast, const Matrix& values) {
  for (Index k = 0; k < size_of(population.levels()); ++k) {
    const Level& level = population.levels()[k];
    const Vector scaled = surrogate.columns[level.column].scale.of(values.col(level.column));
    const Vector mean = forecast.mean.col(level.column);
    const Vector lift = population.depths(k, scaled) - population.depths(k, mean);
    for (Index i = 0; i < u.rows(); ++i) {
      const double error = std::abs(scaled[i] - mean[i]) / forecast.own_sd(i, level.column);
      const bool is_short =
          population.stakes()[k].way * (values(i, level.column) - level.value) < 0;
      if (is_short && lift[i] > kLeastFootLift && error > kLeastFootError)
        offer({u.row(i), k, lift[i]});
    }
  }
}

void Foothills::offer(Foot foot) {
  if (!foot_ || foot.lift > foot_->lift) foot_ = std::move(foot);
}

std::optional<Foot> Foothills::next(Index tried) {
  if (!foot_ || kPartsForAscents * (spent_ + cost(foot_->point.size())) > tried)
    return std::nullopt;
  spent_ += cost(foot_->point.size());
  return std::exchange(foot_, std::nullopt);
}

// A hill that levels off is reached beyond its tangent, and the crest of a ridge before it.
Matrix Foothills::strides(Oracle& excess, const Vector& foot, double radius) {
  double height = 0;
  const Vector slope = excess.gradient(foot, kFootStep, height);
  const double length = std::min(-height / slope.norm(), kLongestAscent);
  if (!(length > 0 && slope.allFinite() && slope.norm() > 0)) return Matrix(0, foot.size());
  Matrix out(kStrides, foot.size());
  for (Index i = 0; i < kStrides; ++i) {
    const Vector point = foot + 0.6 * static_cast<double>(i + 1) * length * slope.normalized();
    out.row(i) = point * std::min(radius / point.norm(), 1.0);
  }
  return out;
}

}  // namespace convexis
