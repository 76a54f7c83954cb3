#include "core/adapt/auto/design/final_design.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/design/contest.h"
#include "core/adapt/auto/design/periodic_design.h"
#include "core/adapt/auto/state/reach.h"
#include "core/run/production.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr double kMostCaution = 0.6;
// The control variates take out the bulk of a rough fit's error, and leave that of its tails.
constexpr double kRoughCaution = 0.25;
// At an edge, more laws have floors of their own.
constexpr double kMostEdgeCaution = 0.5;
// An event differs from the standard normal law in few ways, however many coordinates it has.
constexpr Index kMostEdgeDirections = 15;
// A point with less of the answer than this may have any weight: no run would miss it.
constexpr double kLogUnseenShare = -35;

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

// The share of the final draws that goes to caution. It fades as the warm-up's sample grows, since
// the solver's weights are only as good as the tails that it has seen.
double caution(const Knowledge& known) {
  const bool is_event = known.has_hard_edges();
  const Index d = is_event ? std::min(known.dim(), kMostEdgeDirections) : known.dim();
  const double fading = (is_event ? kMostEdgeCaution : kMostCaution) /
                        (1 + known.pool_ess() / static_cast<double>(3 * ample_size(d)));
  const bool is_rough = !known.has_edges() && known.second_moment > kGoodFit;
  return std::max(fading, is_rough ? kRoughCaution : 0);
}

}  // namespace

void lay_out(Stage& stage, const std::vector<LawPtr>& laws, const Vector& weights, Index n,
             Index replicates, bool is_sobol) {
  design_sobol(stage, laws, weights, n, kLargestUnit, replicates);
  // A lone stratum gives a quarter of its replicates for the next power of 2. On a kink or a smooth
  // function that halves the variance.
  if (stage.counts.size() == 1 && stage.size % 3 == 0)
    design_sobol(stage, laws, weights, n, kLargestUnit, 3 * replicates / 4);
  stage.sobol = is_sobol;
  if (!is_sobol) stage.replicates = 1;
  stage.controls = stage.proposal->size() > 1;
}

Stage stage_for(const Design& design, const Knowledge& known, const Evaluator& evaluator, Index n,
                Index replicates, bool final) {
  Stage stage = evaluator.blank_stage(final);
  if (design.points == Design::Points::kLattice) {
    lay_out_lattices(stage, design.laws, n, replicates);
    return stage;
  }
  stage.mirrored = design.points == Design::Points::kMirrored;
  std::vector<LawPtr> laws = kept_in_reach(known, design.laws);
  Vector weights = design.weights / design.weights.sum();
  settle_light_laws(laws, weights, std::min(n / replicates, kLargestUnit));
  lay_out(stage, laws, weights, n, replicates, evaluator.run().settings().points != "independent");
  return stage;
}

WeightMoments log_moments(const Law& law, const Knowledge& known) {
  const Vector log_target = known.log_target();
  const Vector log_weight = log_target - known.pool.log_count;
  const double log_mean = log_sum(log_weight);
  const Vector log_ratio = (log_weight.array() > log_mean + kLogUnseenShare)
                               .select(log_target - law.log_density_of(known.pool.u), 0.0);
  return {log_sum(log_weight + log_ratio) - 2 * log_mean,
          log_sum(log_weight + 3 * log_ratio) - 4 * log_mean};
}

double gain_on_plain(const Knowledge& known) {
  if (!known.is_frequent || !known.has_normal_base() || known.second_moment == kInf) return kInf;
  const double plain = std::exp(log_moments(*known.base_law(), known).second);
  return (plain - 1) / std::max(known.second_moment - 1, 1e-3);
}

Stage final_design(const Knowledge& known, const Proposer& proposer, const Library& library,
                   const RegionMap& regions, const Evaluator& evaluator, const Budget& budget) {
  const bool is_fitted = proposer.sample().size() > 0;
  Design design{library.laws(), library.exploring_weights(is_fitted ? caution(known) : 1)};
  const Index cost = contest_cost(known, evaluator, budget);
  if (const MixturePtr& given = known.frame.final_law)
    design = {given->components(), given->weights()};
  else if (cost > 0 && is_fitted && 4 * cost < budget.total() - budget.spent())
    design = contest(design, known, proposer.model(), regions, evaluator, budget);
  else if (is_fitted && gain_on_plain(known) < kWorthwhileGain &&
           !evaluator.run().settings().proposal)
    design = {{known.base_law()}, Vector::Ones(1)};
  const Index replicates =
      design.points == Design::Points::kLattice ? kFinalLattices : kFinalReplicates;
  return stage_for(design, known, evaluator, budget.total() - budget.spent(), replicates, true);
}

}  // namespace convexis
