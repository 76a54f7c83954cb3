#include "core/sample/surrogate.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/numerics/weights.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

constexpr Index kMostWatchedLevels = 6;
// In units of an input's spread. Only a heavy tail reaches further, and no trend holds out there.
constexpr double kFarthestInput = 100;

Stake level_stake(const Surrogate& surrogate, const Forecast& forecast, const Level& level,
                  const Vector& log_weight) {
  const Vector standing = surrogate.standing(forecast, level.column, level.value);
  LogTails tails = normal_log_tails(standing);
  const double way = log_sum(log_weight + tails.lower) > log_sum(log_weight + tails.upper) ? -1 : 1;
  if (way < 0) std::swap(tails.lower, tails.upper);
  const double log_size = log_sum(log_weight + tails.lower);
  const Vector log_reach = log_weight.array() - log_size;
  return {level.column, log_reach + tails.lower, log_reach + (tails.lower + tails.upper) / 2,
          log_reach,    way * standing,          log_size,
          way};
}

// The values at so many sd from the forecast.
Vector values_at(const Surrogate& surrogate, const Forecast& forecast, Index column, double sds) {
  return surrogate.columns[column].values_of(forecast.mean.col(column) +
                                             sds * forecast.sd.col(column));
}

// The sd of the values themselves, to first order.
Vector value_sds(const Surrogate& surrogate, const Forecast& forecast, Index column) {
  return (values_at(surrogate, forecast, column, 1) - values_at(surrogate, forecast, column, -1)) /
         2;
}

// A mean's size is the smaller of its spread and its absolute value, since draws that are centred
// or are in proportion to the function would each leave no more than that to estimate.
Stake mean_stake(const Surrogate& surrogate, const Forecast& forecast, Index column,
                 const Vector& log_weight) {
  const Vector values = values_at(surrogate, forecast, column, 0);
  const Vector sd = value_sds(surrogate, forecast, column);
  const Vector weight = normalised_weights(log_weight);
  const double absolute = weight.dot(values.cwiseAbs());
  const double spread = weight.dot((values.array() - weight.dot(values)).abs().matrix());
  const double log_size = std::log(std::max(std::min(absolute, spread), kTiny));
  const Vector sizes = (values.cwiseAbs() + 2 * sd).array() + absolute / 2 + kTiny;
  Vector log_mass = log_weight + log_of(sizes);
  log_mass.array() -= log_sum(log_mass);
  return {column, log_mass, (log_weight + log_of(sd)).array() - log_size, log_mass, {}, log_size};
}

// An expected shortfall depends on the values beyond its quantile, whose stake is `tail`.
Stake excess_stake(const Surrogate& surrogate, const Forecast& forecast, const Level& level,
                   const Stake& tail) {
  const Vector sd = value_sds(surrogate, forecast, 0);
  const Vector excess =
      (values_at(surrogate, forecast, 0, 0).array() - level.value).abs() + sd.array();
  const Vector log_mass = tail.log_mass + log_of(excess.cwiseMax(kTiny));
  const double log_excess = log_sum(log_mass);
  const Vector log_share = log_mass.array() - log_excess;
  return {0,         log_share, (tail.log_mass + log_of(sd)).array() - log_excess,
          log_share, {},        tail.log_size};
}

Stake density_stake(const Surrogate& surrogate, const Forecast& forecast,
                    const Vector& log_weight) {
  const Vector values = values_at(surrogate, forecast, 0, 0);
  const Vector rise = (values_at(surrogate, forecast, 0, 1) - values).cwiseMin(3.0);
  const double log_size = log_sum(log_weight + values);
  const Vector log_mass = (log_weight + values).array() - log_size;
  return {0, log_mass, log_mass + log_of(rise) + rise / 2, log_mass + 2 * rise, {}, log_size};
}

}  // namespace

Matrix Inputs::of(const MatrixView& u) const {
  if (!space) return u;
  const Matrix z = minus_row(space->image(u), centre);
  const Matrix finite = product(z.array().isFinite().select(z, 0.0).matrix(), whitening);
  return finite.cwiseMin(kFarthestInput).cwiseMax(-kFarthestInput);
}

Vector Surrogate::Column::widening(const MatrixView& u) const {
  return process.roughness(inputs.of(u)).cwiseMax(least_widening);
}

Forecast Surrogate::forecast(const MatrixView& u) const {
  const Matrix blank = Matrix::Zero(u.rows(), size_of(columns));
  Forecast out{blank, blank, blank};
  for (Index k = 0; k < size_of(columns); ++k) {
    const Column& own = columns[k];
    own.process.predict(own.inputs.of(u), out.mean.col(k), out.own_sd.col(k));
    out.own_sd.col(k).array() *= own.widening(u).array();
    out.sd.col(k) =
        ((own.caution * out.own_sd.col(k)).array().square() + own.blur * own.blur).sqrt();
  }
  return out;
}

Matrix Surrogate::values(const MatrixView& u) const {
  Forecast means{Matrix(u.rows(), size_of(columns)), {}, {}};
  for (Index k = 0; k < size_of(columns); ++k)
    means.mean.col(k) = columns[k].process.mean(columns[k].inputs.of(u));
  return values(means);
}

Matrix Surrogate::values(const Forecast& forecast) const {
  Matrix out = forecast.mean;
  for (Index k = 0; k < out.cols(); ++k) out.col(k) = columns[k].values_of(out.col(k));
  return out;
}

// Nothing is so sure that the logs of its tails would overflow.
Vector Surrogate::standing(const Forecast& forecast, Index column, double value) const {
  const Vector gap = forecast.mean.col(column).array() - columns[column].scale.of(value);
  return gap.cwiseQuotient(forecast.sd.col(column)).cwiseMin(1e100).cwiseMax(-1e100);
}

Record Surrogate::save() const {
  Record list = Record::list();
  for (const Column& own : columns) {
    Record item = own.process.save()
                      .set("scale", own.scale.save())
                      .set("caution", own.caution)
                      .set("blur", own.blur)
                      .set("ceiling", own.ceiling);
    if (own.inputs.space)
      item.set("centre", own.inputs.centre).set("whitening", own.inputs.whitening);
    list.push(std::move(item));
  }
  return list;
}

Surrogate Surrogate::load(const Record& record, const SpacePtr& space) {
  Surrogate out;
  for (const Record& item : record.items()) {
    const Column own{
        {item.has("centre") ? space : nullptr, item["centre"].vector(), item["whitening"].matrix()},
        ValueScale::load(item["scale"]),
        GaussianProcess::load(item),
        item["caution"].number(),
        item["blur"].number(),
        item["ceiling"].number()};
    const Inputs& inputs = own.inputs;
    const bool fits_x =
        inputs.centre.size() == space->dim() && inputs.whitening.rows() == space->dim();
    const Index dim = inputs.space ? inputs.whitening.cols() : space->latent_dim();
    if ((inputs.space && !fits_x) || own.process.nodes().cols() != dim)
      throw Error("The saved fit is damaged: its surrogate is not consistent.");
    out.columns.push_back(own);
  }
  return out;
}

std::vector<Level> watched_levels(const Problem& problem, const Vector& quantiles) {
  const Vector& values = problem.kind == Problem::Kind::kTail ? problem.thresholds : quantiles;
  std::vector<Level> out;
  if (problem.is_system()) {
    for (Index k = 0; k < values.size(); ++k) out.push_back({k, values[k]});
  } else if (problem.has_score()) {
    const Rows order = largest_rows(values, values.size());
    const Index count = std::min(values.size(), kMostWatchedLevels);
    for (Index k = 0; k < count; ++k)
      out.push_back({0, values[order[k * (values.size() - 1) / std::max<Index>(count - 1, 1)]]});
  }
  return out;
}

std::vector<Stake> stakes_of(const Problem& problem, const Surrogate& surrogate,
                             const Forecast& forecast, const std::vector<Level>& levels,
                             const Vector& log_weight) {
  if (problem.is_posterior()) return {density_stake(surrogate, forecast, log_weight)};
  std::vector<Stake> out;
  for (const Level& level : levels)
    out.push_back(level_stake(surrogate, forecast, level, log_weight));
  for (Index k = 0; problem.kind == Problem::Kind::kQuantile && k < size_of(levels); ++k)
    out.push_back(excess_stake(surrogate, forecast, levels[k], out[k]));
  for (Index k = 0; !problem.has_score() && k < size_of(surrogate.columns); ++k)
    out.push_back(mean_stake(surrogate, forecast, k, log_weight));
  return out;
}

}  // namespace convexis
