#include "core/sample/screening.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/numerics/weights.h"
#include "core/sample/block.h"
#include "core/sample/screen.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// If the surrogate is as good as it claims, the best chances are in proportion to its doubt. The
// other points check that claim: at every distance from a level, and wherever there is mass to
// lose.
constexpr double kDoubtShare = 0.5;
constexpr double kEveryDistanceShare = 0.3;
// Off the event, weights soar towards the origin. A candidate counts for at most this many times
// the average hit there.
constexpr double kMostReach = 3;
// No blur reaches the excess over a quantile, so the rest of that is left to the draws instead.
constexpr double kTrustInExcess = 0.85;

Vector priorities_of(const Stake& stake, double trust) {
  const auto count = static_cast<double>(stake.log_reach.size());
  const Vector log_reach = stake.log_reach.cwiseMin(std::log(kMostReach / count));
  const Vector anywhere = normalised_weights(log_reach);
  const Vector log_doubt =
      log_add_each(stake.log_doubt, stake.log_mass.array() + std::log1p(-trust));
  if (!(log_doubt.maxCoeff() > -kInf)) return anywhere;
  const Vector in_doubt = kDoubtShare * normalised_weights(log_doubt);
  if (stake.standing.size() == 0) return in_doubt + (1 - kDoubtShare) * anywhere;
  const Vector near = anywhere.array() / (1 + stake.standing.array().abs());
  return in_doubt + kEveryDistanceShare / near.sum() * near +
         (1 - kDoubtShare - kEveryDistanceShare) * anywhere;
}

// Chances of at most 1 that sum to `count`, and are otherwise in proportion to the priorities.
Vector chances_of(const Vector& priorities, Index count) {
  const Vector positive = priorities.unaryExpr([](double x) { return x > kTiny ? x : kTiny; });
  const Rows order = largest_rows(positive, positive.size());
  std::vector<double> rests(order.size() + 1, 0);
  for (Index k = size_of(order) - 1; k >= 0; --k) rests[k] = rests[k + 1] + positive[order[k]];
  Index sure = 0;
  while (sure < count - 1 &&
         positive[order[sure]] * static_cast<double>(count - sure) > rests[sure])
    ++sure;
  return (positive / rests[sure] * static_cast<double>(count - sure)).cwiseMin(1.0);
}

// The terms at the forecast values, with each indicator replaced by its probability.
Matrix expected_terms(const Problem& problem, const Terms& which, const Surrogate& surrogate,
                      const Forecast& forecast, const Matrix& values) {
  Matrix out = problem.terms(which, values);
  if (!problem.has_score()) return out;
  const bool is_tail = problem.kind == Problem::Kind::kTail;
  const Vector& thresholds = is_tail ? problem.thresholds : which.thresholds;
  const Index lead = problem.is_system() ? 1 : 0;
  const auto set = [&](Index k, const Vector& log_reached, const Vector& log_missed) {
    const bool is_centred =
        is_tail ? k < which.offset.size() && which.offset[k] != 0 : k < which.centred;
    out.col(k) = is_centred ? Vector(-exp_of(log_missed)) : exp_of(log_reached);
  };
  Vector log_none = Vector::Zero(values.rows());
  Vector log_any = Vector::Constant(values.rows(), -kInf);
  for (Index k = 0; k < thresholds.size(); ++k) {
    const LogTails tails = normal_log_tails(surrogate.standing(forecast, lead * k, thresholds[k]));
    set(lead + k, tails.lower, tails.upper);
    if (lead == 0) continue;
    log_any = log_add_each(log_any, log_none + tails.lower);
    log_none += tails.upper;
  }
  if (lead > 0) set(0, log_any, log_none);
  if (!is_tail) out.rightCols(out.cols() - thresholds.size()) *= kTrustInExcess;
  return out;
}

Vector region_sums_of(const Problem& problem, const Stage& stage, const Matrix& u,
                      const Matrix& values, const Vector& log_weight) {
  Matrix weighted = problem.terms(stage.terms, values);
  const Vector log_scale = weigh_terms(log_weight, weighted);
  return stage.log_region_sums(problem, u, values, log_weight, weighted, log_scale);
}

// The terms of a score have one sign, so the sum of their sizes is the size of their sum.
// Corrections of both signs must not pass for effective draws.
Moments moments_of_corrected(const Problem& problem, Matrix corrected, const Vector& log_scale) {
  Moments out = Moments::of(corrected, log_scale);
  if (problem.has_score()) out.absolute = out.n * out.mean.cwiseAbs();
  return out;
}

}  // namespace

Screening::Screening(const Problem& problem, const Stage& stage, Index unit, Index begin, Index end,
                     Draws& draws)
    : problem_(problem), stage_(stage) {
  const Surrogate& surrogate = stage.screen->surrogate;
  if (size_of(surrogate.columns) != problem.first->outputs())
    throw Error("The saved fit is damaged: its surrogate does not match its function.");
  Stage first_phase = stage;
  first_phase.screen = nullptr;
  first_phase.counts = stage.screen->counts;
  first_phase.size = stage.screen->candidates();
  first_phase.parts = 1;
  Block block(problem, first_phase, unit);
  block.draw();
  candidates_ = std::move(block.batch.draws);
  const Matrix& u = candidates_.u;
  candidates_.log_q = stage.proposal->log_density_of(u);

  const Forecast forecast = surrogate.forecast(u);
  const auto size = static_cast<double>(first_phase.size);
  const Vector log_normal = -squared_row_norms(u) / 2;
  const Vector log_weight = (log_normal - candidates_.log_q).array() - std::log(size) -
                            static_cast<double>(u.cols()) * kLogTwoPi / 2;
  const std::vector<Stake> stakes = stakes_of(
      problem, surrogate, forecast, watched_levels(problem, stage.terms.offset), log_weight);
  Vector priorities = Vector::Zero(u.rows());
  for (const Stake& stake : stakes) priorities += priorities_of(stake, stage.screen->trust);
  const Vector chances = chances_of(priorities, stage.size);
  const Vector& rank = stakes.front().standing.size() > 0 ? stakes.front().standing : log_normal;
  const Rows order = largest_rows(rank, u.rows());
  const Rows places = systematic_rows(take_rows(chances, order), stage.size,
                                      child_key(child_key(stage.key, ~std::uint64_t{0}), unit));
  for (Index k = begin; k < end; ++k) picked_.push_back(order[places[k]]);

  draws.u = take_rows(u, picked_);
  draws.x = take_rows(candidates_.x, picked_);
  draws.log_base = take_rows(candidates_.log_base, picked_);
  draws.log_q =
      (take_rows(candidates_.log_q, picked_) + log_of(take_rows(chances, picked_))).array() +
      std::log(size / static_cast<double>(stage.size));

  Matrix raw = surrogate.values(forecast);
  if (problem.is_posterior()) {
    const auto is_inside = candidates_.log_base.array() > -kInf;
    candidates_.log_base = is_inside.select(raw.col(0) + log_normal, -kInf);
    raw = candidates_.x.array().isFinite().select(candidates_.x, 0.0);
  }
  candidates_.values = std::move(raw);
  expected_ = stage.screen->trust *
              expected_terms(problem, stage.terms, surrogate, forecast, candidates_.values);
}

void Screening::weigh(const Matrix& terms, Batch& batch) const {
  const Draws& draws = batch.draws;
  const Index n = draws.size();
  const Index count = candidates_.size();
  const Vector log_weight = draws.log_weight();
  const Vector log_forecast_weight = take_rows(candidates_.log_base, picked_) - draws.log_q;

  // What was found, what was expected there, and what is expected of all, on one scale.
  Matrix stacked = terms;
  append_rows(stacked, take_rows(expected_, picked_));
  append_rows(stacked, expected_);
  Vector log_stacked = log_weight;
  append_rows(log_stacked, log_forecast_weight);
  append_rows(log_stacked, candidates_.log_weight());
  const Vector log_scale = weigh_terms(log_stacked, stacked);
  const Matrix found = stacked.topRows(n);
  const Vector mean =
      cross(stacked.bottomRows(count), Vector::Constant(count, 1 / static_cast<double>(count)));
  Matrix corrected = plus_row(found - stacked.middleRows(n, n), mean);

  batch.checks.observe(terms, found, log_scale, log_weight, stage_.log_floor, &corrected);
  batch.checks.observe_brink(draws.x, terms, found, log_scale);
  batch.moments = moments_of_corrected(problem_, std::move(corrected), log_scale);

  if (!stage_.has_regions()) return;
  const double log_share = std::log(static_cast<double>(n) / static_cast<double>(count));
  const Vector log_whole = region_sums_of(problem_, stage_, candidates_.u, candidates_.values,
                                          candidates_.log_weight().array() + log_share);
  const Vector log_found = region_sums_of(problem_, stage_, draws.u, draws.values, log_weight);
  const Vector log_expected = region_sums_of(
      problem_, stage_, draws.u, take_rows(candidates_.values, picked_), log_forecast_weight);
  const double top = std::max({log_whole.maxCoeff(), log_found.maxCoeff(), -kHuge});
  const Vector sums = exp_of(log_whole, top) + exp_of(log_found, top) - exp_of(log_expected, top);
  batch.log_by_region = log_of(sums.cwiseMax(0.0)).array() + top;
}

}  // namespace convexis
