// The optimiser minimises the variance of independent draws. Sobol points reward smoothness as
// well, and on a smooth function of few variables one plain law can beat the best mixture by orders
// of magnitude. Reflected pairs can do the same, or double the variance. No formula says when, so
// short pilots decide.
#include "core/adapt/auto/design/final_design.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/state/reach.h"
#include "core/run/production.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kPilotReplicates = 8;
// Shorter pilots cannot show what Sobol points will do.
constexpr Index kLeastPilot = 32;
// In the log of the variance: the pilots are noisy, so a rival must win clearly, and a plain law
// has no defence, so it must win by more.
constexpr double kClearWin = 0.7;
constexpr double kUndefended = 0.3;
constexpr double kMostCaution = 0.6;
// At an edge, more laws have floors of their own.
constexpr double kMostEdgeCaution = 0.5;
// An event differs from the standard normal law in few ways, however many coordinates it has.
constexpr Index kMostEdgeDirections = 15;
// Short replicates would lose the evenness of Sobol points, and be too skewed for a t interval.
constexpr Index kLeastUnit = 128;
constexpr Index kLeastReplicates = 16;

Index pilot_size(Index budget) {
  return static_cast<Index>(
      std::exp2(std::floor(std::log2(std::clamp(static_cast<double>(budget) / 300, 1.0, 2048.0)))));
}

// The log of a moment of the weights that a law would give, relative to their mean, as the pool has
// it.
double log_moment(const Law& law, const Knowledge& known, double order) {
  const Vector log_target = known.log_target();
  const Vector log_weight = log_target - known.pool.log_count;
  const Vector log_ratio = log_target - law.log_density_of(known.pool.u);
  return log_sum(log_weight + (order - 1) * log_ratio) - order * log_sum(log_weight);
}

// Whether a law's weights are mild and bounded as far out as the pool has looked, and its variance
// not hopelessly above the mixture's.
bool is_safe(const Law& law, const Knowledge& known) {
  const double log_second = log_moment(law, known, 2);
  return log_second < std::log(2 + 2 * known.second_moment) &&
         log_moment(law, known, 4) < std::log(30.0) + 2 * log_second;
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

struct Design {
  std::vector<LawPtr> laws;
  Vector weights;
  bool mirrored;
};

class Designer {
 public:
  Designer(const Knowledge& known, const Model& model, const Evaluator& evaluator,
           const Budget& budget)
      : known_(known), model_(model), evaluator_(evaluator), pilot_(pilot_size(budget.total())) {}

  Stage stage_for(const Design& design, Index n, Index replicates, bool final) const {
    Stage stage = evaluator_.blank_stage(final);
    std::vector<LawPtr> laws = kept_in_reach(known_, design.laws);
    Vector weights = design.weights / design.weights.sum();
    settle_light_laws(laws, weights, std::min(n / replicates, kLargestUnit));
    lay_out(stage, laws, weights, n, replicates,
            evaluator_.run().settings().points != "independent");
    stage.mirrored = design.mirrored;
    return stage;
  }

  Design contest(Design design) const {
    std::vector<Design> rivals = rivals_of(design);
    if (rivals.empty()) return design;
    const double holder = log_pilot_variance(design);
    Vector gains(size_of(rivals));
    for (Index k = 0; k < gains.size(); ++k)
      gains[k] = holder - log_pilot_variance(rivals[k]) - (rivals[k].mirrored ? 0 : kUndefended);
    Index best = 0;
    double gain = gains.array().isNaN().select(-kInf, gains).maxCoeff(&best);
    // A plain law that suits gains more the longer the run, so a narrow lead earns a second match.
    if (gain > 0 && gain <= kClearWin && !rivals[best].mirrored) {
      const double again = log_pilot_variance(design);
      gain = (gain + again - log_pilot_variance(rivals[best]) - kUndefended) / 2;
    }
    return gain > kClearWin ? rivals[best] : design;
  }

 private:
  std::vector<Design> rivals_of(const Design& design) const {
    std::vector<Design> rivals;
    // Near one normal law, most of what is left is skew, which reflected pairs cancel.
    if (model_.components.size() <= 2 && !known_.has_edges())
      rivals.push_back({design.laws, design.weights, true});
    // A plain law would drop the user's own.
    if (known_.question.is_density() || evaluator_.run().settings().proposal) return rivals;
    // A little extra width makes the terms vanish smoothly in the tails, as Sobol points like.
    const auto d = static_cast<double>(known_.dim());
    const EllipticalPtr whole = envelope(model_.components);
    const auto widened = [&](double stretch) {
      return warped_law(heavy_copy(*whole, kInf, stretch), model_.warp);
    };
    for (const LawPtr& plain : {known_.has_normal_base() ? known_.base_law() : widened(1 + 1.5 / d),
                                widened(1 + 0.5 / d)}) {
      if (is_safe(*plain, known_)) rivals.push_back({{plain}, Vector::Ones(1), false});
    }
    return rivals;
  }

  double log_pilot_variance(const Design& design) const {
    Run& run = evaluator_.run();
    Stage stage = stage_for(design, kPilotReplicates * pilot_, kPilotReplicates, false);
    stage.key = run.next_key();
    stage.replicates = kPilotReplicates;
    stage.parts = run.blocks_in(stage.size, stage.space->drawn_dim());
    Replicates replicates;
    run.sample_units(stage, 0, kPilotReplicates,
                     [&](Index unit, Batch&& batch) { replicates.add(unit, batch.moments); });
    const Estimate estimate = replicates.estimate(stage.proposal->weights());
    const Vector log_variance = log_of(estimate.covariance.diagonal()) + 2 * estimate.log_scale;
    const double log_error = known_.question.is_density()
                                 ? log_variance[0]
                                 : log_sum(log_variance + 2 * log_of(known_.question.outputs.unit));
    return log_error + std::log(static_cast<double>(stage.size));
  }

  const Knowledge& known_;
  const Model& model_;
  const Evaluator& evaluator_;
  Index pilot_;
};

// The share of the final draws that goes to caution. It fades as the warm-up's sample grows, since
// the solver's weights are only as good as the tails that it has seen.
double caution(const Knowledge& known) {
  const bool is_event = known.has_hard_edges();
  const Index d = is_event ? std::min(known.dim(), kMostEdgeDirections) : known.dim();
  return (is_event ? kMostEdgeCaution : kMostCaution) /
         (1 + known.pool_ess() / static_cast<double>(3 * ample_size(d)));
}

}  // namespace

Index replicates_for(Index n, Index least_unit) {
  return std::clamp(n / std::max(least_unit, kLeastUnit), kLeastReplicates,
                    Production::kReplicates);
}

void lay_out(Stage& stage, const std::vector<LawPtr>& laws, const Vector& weights, Index n,
             Index replicates, bool is_sobol) {
  design_sobol(stage, laws, weights, n, kLargestUnit, replicates);
  stage.sobol = is_sobol;
  if (!is_sobol) stage.replicates = 1;
  stage.controls = stage.proposal->size() > 1;
}

double gain_on_plain(const Knowledge& known) {
  if (!known.is_frequent || !known.has_normal_base() || known.second_moment == kInf) return kInf;
  const double plain = std::exp(log_moment(*known.base_law(), known, 2));
  return (plain - 1) / std::max(known.second_moment - 1, 1e-3);
}

Index contest_cost(const Knowledge& known, const Evaluator& evaluator, const Budget& budget) {
  const Index size = pilot_size(budget.total());
  const bool applies = evaluator.run().settings().points != "independent" && size >= kLeastPilot &&
                       (known.question.score() == nullptr || known.is_frequent) &&
                       known.frame.base != Frame::Base::kAnchorsOnly;
  return applies ? (known.question.is_density() ? 2 : 3) * kPilotReplicates * size : 0;
}

Stage final_design(const Knowledge& known, Proposer& proposer, const Evaluator& evaluator,
                   const Budget& budget) {
  const Library library = proposer.propose(true);
  const bool is_fitted = proposer.sample().size() > 0;
  const Designer designer(known, proposer.model(), evaluator, budget);
  Design design{library.laws(), library.exploring_weights(is_fitted ? caution(known) : 1), false};
  const Index cost = contest_cost(known, evaluator, budget);
  if (const MixturePtr& given = known.frame.final_law)
    design = {given->components(), given->weights(), false};
  else if (cost > 0 && is_fitted && 4 * cost < budget.total() - budget.spent())
    design = designer.contest(std::move(design));
  else if (is_fitted && gain_on_plain(known) < kWorthwhileGain &&
           !evaluator.run().settings().proposal)
    design = {{known.base_law()}, Vector::Ones(1), false};
  const Index n = budget.total() - budget.spent();
  return designer.stage_for(design, n, replicates_for(n), true);
}

}  // namespace convexis
