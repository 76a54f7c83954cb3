// The choice of the final proposal.
//
// The optimiser minimises the variance of independent draws. Sobol points reward smoothness as
// well, and on a smooth function of few variables one plain law can beat the best mixture by orders
// of magnitude. Reflected pairs can do the same, or double the variance. No formula says when, so
// short pilots decide.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/run/production.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kPilotReplicates = 8;
constexpr Index kLargestUnit = 4096;

Index pilot_size(Index budget) {
  return static_cast<Index>(
      std::exp2(std::floor(std::log2(std::clamp(static_cast<double>(budget) / 300, 1.0, 2048.0)))));
}

// Whether a law's weights are mild and bounded as far out as the pool has looked, and its variance
// not hopelessly above the mixture's.
bool is_safe(const Law& law, const Pool& pool, const Vector& log_target, double second_moment) {
  const Vector log_weight = log_target - pool.log_count;
  const double log_total = log_sum(log_weight);
  const Vector log_ratio = (log_target - law.log_density_of(pool.u)).array() - log_total;
  const double log_second = log_sum(log_weight + log_ratio) - log_total;
  const double log_fourth = log_sum(log_weight + 3 * log_ratio) - log_total;
  return log_second < std::log(2 + 2 * second_moment) &&
         log_fourth < std::log(30.0) + 2 * log_second;
}

// Every stratum has a point in each unit. Laws that are due less than that would crowd the others
// out of a short unit, so they share one stratum. Those due next to nothing are left out.
void settle_light_laws(std::vector<LawPtr>& laws, Vector& weights, Index unit) {
  const auto size = static_cast<double>(unit);
  const double least = std::min({0.3 / size, 5e-4, weights.maxCoeff() / 8});
  weights = (weights.array() < least).select(0.0, weights);
  const Rows light =
      rows_where(weights.size(), [&](Index j) { return weights[j] > 0 && weights[j] * size < 1; });
  if (light.size() < 2 || 25 * size_of(light) < unit) return;
  const Vector shares = take_rows(weights, light);
  std::vector<LawPtr> members;
  for (const Index j : light) {
    members.push_back(laws[j]);
    weights[j] = 0;
  }
  laws.push_back(std::make_shared<Mixture>(std::move(members), shares));
  append_rows(weights, Vector::Constant(1, shares.sum()));
}

}  // namespace

// The share of the final draws that goes to caution. It fades as the warm-up's sample grows, since
// the optimiser's weights are only as good as the tails that it has seen.
double WarmUp::doubt() const {
  return 0.6 / (1 + pool_ess() / (30 * static_cast<double>(elite_size(dim()))));
}

Index WarmUp::contest_cost() const {
  const bool applies = run_.settings().points != "independent" && pilot_size(budget_) >= 32 &&
                       !problem_.has_score() && frame_.base != Frame::Base::kAnchorsOnly;
  return applies ? (problem_.is_posterior() ? 2 : 3) * kPilotReplicates * pilot_size(budget_) : 0;
}

Stage WarmUp::stage_for(const Design& design, Index n, Index replicates) const {
  Stage stage = blank_stage();
  std::vector<LawPtr> laws = design.laws;
  Vector weights = design.weights / design.weights.sum();
  settle_light_laws(laws, weights, std::min(n / replicates, kLargestUnit));
  design_sobol(stage, laws, weights, n, kLargestUnit, replicates);
  stage.mirrored = design.mirrored;
  if (run_.settings().points == "independent") {
    stage.sobol = false;
    stage.replicates = 1;
  }
  stage.controls = stage.proposal->size() > 1;
  return stage;
}

double WarmUp::log_pilot_variance(const Design& design) {
  Stage stage = stage_for(design, kPilotReplicates * pilot_size(budget_), kPilotReplicates);
  stage.key = run_.next_key();
  stage.replicates = kPilotReplicates;
  stage.parts = run_.blocks_in(stage.size, dim());
  Replicates replicates;
  run_.sample_units(stage, 0, kPilotReplicates,
                    [&](Index unit, Batch&& batch) { replicates.add(unit, batch.moments); });
  const Estimate estimate = replicates.estimate(stage.proposal->weights());
  const Vector log_variance = log_of(estimate.covariance.diagonal()) + 2 * estimate.log_scale;
  const double log_error = problem_.is_posterior()
                               ? log_variance[0]
                               : log_sum(log_variance + 2 * log_of(target_.units()));
  return log_error + std::log(static_cast<double>(stage.size));
}

WarmUp::Design WarmUp::run_contest(Design design) {
  std::vector<Design> rivals;
  // Near one normal law, most of what is left is skew, which reflected pairs cancel.
  if (components_.size() <= 2 && !has_edges())
    rivals.push_back({design.laws, design.weights, true});
  if (!problem_.is_posterior()) {
    // A little extra width makes the terms vanish smoothly in the tails, as Sobol points like.
    const auto d = static_cast<double>(dim());
    const EllipticalPtr whole = envelope(components_);
    const auto widened = [&](double stretch) {
      return warped_law(heavy_copy(*whole, kInf, stretch), warp_);
    };
    const Vector log_density = log_target();
    for (const LawPtr& plain :
         {has_normal_base() ? base_law() : widened(1 + 1.5 / d), widened(1 + 0.5 / d)}) {
      if (is_safe(*plain, pool_, log_density, second_moment_))
        rivals.push_back({{plain}, Vector::Ones(1), false});
    }
  }
  // The pilots are noisy, and a plain law has no defence, so a rival must win clearly.
  double best = rivals.empty() ? 0 : log_pilot_variance(design) - 0.7;
  for (Design& rival : rivals) {
    const double own = log_pilot_variance(rival) + (rival.mirrored ? 0 : 0.3);
    if (!(own < best)) continue;
    best = own;
    design = std::move(rival);
  }
  return design;
}

Stage WarmUp::choose_design(const Library& library) {
  Design design{library.laws(), library.exploring_weights(sample_.size() == 0 ? 1 : doubt()),
                false};
  if (contest_cost() > 0 && sample_.size() > 0 && 4 * contest_cost() < budget_ - spent())
    design = run_contest(std::move(design));
  // Short replicates would lose the evenness of Sobol points, and be too skewed for a t interval.
  const Index n = budget_ - spent();
  Stage stage = stage_for(design, n, std::clamp<Index>(n / 128, 16, Production::kReplicates));
  if (problem_.kind == Problem::Kind::kQuantile) stage.terms = target_.terms(pool_, true);
  return stage;
}

}  // namespace convexis
