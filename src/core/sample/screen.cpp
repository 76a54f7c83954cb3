#include "core/sample/screen.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/numerics/weights.h"
#include "core/sample/block.h"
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

// Exactly `count` rows, by systematic sampling in the given order.
Rows pick_in_order(const Vector& chances, const Rows& order, Index count, std::uint64_t key) {
  Rows picked;
  double position = Source::independent(key).next_uniform();
  for (Index k = 0; size_of(picked) < count; ++k) {
    position += chances[order[k]];
    // Rounding must not leave the last point unpicked.
    if (position < 1 && size_of(order) - k > count - size_of(picked)) continue;
    picked.push_back(order[k]);
    position -= 1;
  }
  return picked;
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

Vector log_region_sums(const Problem& problem, const Stage& stage, const Matrix& u,
                       const Matrix& values, const Vector& log_weight) {
  if (!stage.mode_partitions.empty()) {
    const Matrix events = problem.indicators(values);
    return log_sums_by_mode(stage.mode_partitions, u, events.rightCols(events.cols() - 1),
                            log_weight);
  }
  const Matrix terms = problem.terms(stage.terms, values);
  const Index term = std::clamp<Index>(stage.shared_term, 0, terms.cols() - 1);
  return stage.partition.log_sums(u, log_of(terms.col(term).cwiseAbs()) + log_weight);
}

}  // namespace

Record Screen::save() const {
  return Record()
      .set("surrogate", surrogate.save())
      .set("trust", trust)
      .set("counts", std::vector<double>(counts.begin(), counts.end()));
}

Screen Screen::load(const Record& record, const Stage& stage) {
  Screen out{Surrogate::load(record["surrogate"], stage.space), {}, record["trust"].number()};
  const Vector counts = record["counts"].vector();
  for (Index j = 0; j < counts.size(); ++j) out.counts.push_back(static_cast<Index>(counts[j]));
  if (!stage.proposal || counts.size() != stage.proposal->size() || !(counts.minCoeff() >= 1) ||
      counts.sum() < static_cast<double>(stage.size)) {
    throw Error("The saved fit is damaged: its surrogate is not consistent.");
  }
  return out;
}

Screening::Screening(const Problem& problem, const Stage& stage, Index unit, Index begin, Index end,
                     Draws& draws)
    : problem_(problem), stage_(stage) {
  const Surrogate& surrogate = stage.screen->surrogate;
  if (size_of(surrogate.columns) != problem.first->outputs())
    throw Error("The saved fit is damaged: its surrogate does not match its function.");
  Stage first_phase = stage;
  first_phase.screen = nullptr;
  first_phase.counts = stage.screen->counts;
  first_phase.size =
      std::accumulate(first_phase.counts.begin(), first_phase.counts.end(), Index{0});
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
  const Rows all = pick_in_order(chances, largest_rows(rank, u.rows()), stage.size,
                                 child_key(child_key(stage.key, ~std::uint64_t{0}), unit));
  picked_.assign(all.begin() + begin, all.begin() + end);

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

  Checks plain;
  plain.observe(terms, found, log_scale, log_weight, {});
  batch.checks.observe(terms, corrected, log_scale, log_weight, stage_.log_floor);
  batch.checks.observe_brink(draws.x, terms, found, log_scale);
  batch.checks.hits = plain.hits;
  batch.checks.log_plain = plain.log_plain;
  batch.moments = Moments::of(corrected, log_scale);
  // Corrections of both signs must not pass for effective draws of a probability.
  if (problem_.has_score())
    batch.moments.absolute = batch.moments.n * batch.moments.mean.cwiseAbs();

  if (!stage_.has_regions()) return;
  const double log_share = std::log(static_cast<double>(n) / static_cast<double>(count));
  const Vector log_whole = log_region_sums(problem_, stage_, candidates_.u, candidates_.values,
                                           candidates_.log_weight().array() + log_share);
  const Vector log_found = log_region_sums(problem_, stage_, draws.u, draws.values, log_weight);
  const Vector log_expected = log_region_sums(
      problem_, stage_, draws.u, take_rows(candidates_.values, picked_), log_forecast_weight);
  const double top = std::max({log_whole.maxCoeff(), log_found.maxCoeff(), -kHuge});
  const Vector sums = exp_of(log_whole, top) + exp_of(log_found, top) - exp_of(log_expected, top);
  batch.log_by_region = log_of(sums.cwiseMax(0.0)).array() + top;
}

}  // namespace convexis
