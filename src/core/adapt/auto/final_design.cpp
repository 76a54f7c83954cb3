// The choice of the final proposal.
//
// The optimiser minimises the variance of independent draws. Sobol points reward smoothness as
// well, and on a smooth function of few variables one plain law can beat the best mixture by orders
// of magnitude. No formula says when, so short pilots decide.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/run/production.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kPilotReplicates = 8;
constexpr Index kContestants = 3;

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

}  // namespace

Index WarmUp::contest_cost() const {
  const bool applies = run_.settings().points != "independent" && pilot_size(budget_) >= 32 &&
                       problem_.kind == Problem::Kind::kMean &&
                       frame_.base != Frame::Base::kAnchorsOnly;
  return applies ? kContestants * kPilotReplicates * pilot_size(budget_) : 0;
}

Stage WarmUp::design_for(const std::vector<LawPtr>& laws, Vector weights, Index n) const {
  Stage stage = blank_stage();
  // A law that would get much less than a point in each unit is left out.
  const double unit = std::min(static_cast<double>(n) / Production::kReplicates, 4096.0);
  weights = (weights.array() < std::min(0.3 / unit, weights.maxCoeff() / 8)).select(0.0, weights);
  design_sobol(stage, laws, weights, n, 4096);
  if (run_.settings().points == "independent") {
    stage.sobol = false;
    stage.replicates = 1;
  }
  stage.controls = stage.proposal->size() > 1;
  return stage;
}

double WarmUp::log_pilot_variance(const std::vector<LawPtr>& laws, const Vector& weights) {
  Stage stage = design_for(laws, weights, Production::kReplicates * pilot_size(budget_));
  stage.key = run_.next_key();
  stage.replicates = kPilotReplicates;
  stage.parts = (stage.size + run_.block_size(dim()) - 1) / run_.block_size(dim());
  Replicates replicates;
  run_.sample_units(stage, 0, kPilotReplicates,
                    [&](Index unit, Batch&& batch) { replicates.add(unit, batch.moments); });
  const Estimate estimate = replicates.estimate(stage.proposal->weights());
  const Vector log_variance = log_of(estimate.covariance.diagonal()) + 2 * estimate.log_scale;
  return log_sum(log_variance + 2 * log_of(target_.units())) +
         std::log(static_cast<double>(stage.size));
}

Stage WarmUp::choose_design(const Library& library) {
  std::vector<LawPtr> laws = library.laws();
  Vector weights = sample_.size() == 0 ? library.exploring_weights(1) : library.weights();
  if (contest_cost() > 0 && sample_.size() > 0 && 4 * contest_cost() < budget_ - spent()) {
    // A little extra width makes the terms vanish smoothly in the tails, as Sobol points like.
    const auto d = static_cast<double>(dim());
    const EllipticalPtr whole =
        warp_ ? isotropic_law(Vector::Zero(dim()), 1) : envelope(components_);
    const Vector log_density = log_target();
    double best = kNaN;
    for (const LawPtr& plain : {has_normal_base() ? base_law() : heavy_copy(*whole, kInf, 2.5),
                                LawPtr(heavy_copy(*whole, kInf, 1 + 0.5 / d))}) {
      if (!is_safe(*plain, pool_, log_density, second_moment_)) continue;
      if (std::isnan(best)) best = log_pilot_variance(laws, weights);
      const double own = log_pilot_variance({plain}, Vector::Ones(1));
      // The pilots are noisy, and a plain law has no defence, so it must win clearly.
      if (!(own < best - 1)) continue;
      best = own + 1;
      laws = {plain};
      weights = Vector::Ones(1);
    }
  }
  Stage stage = design_for(laws, weights, budget_ - spent());
  if (problem_.kind == Problem::Kind::kQuantile) stage.terms = target_.terms(pool_, true);
  return stage;
}

}  // namespace convexis
