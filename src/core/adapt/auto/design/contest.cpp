#include "core/adapt/auto/design/contest.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/design/periodic_design.h"
#include "core/adapt/auto/state/reach.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kPilotReplicates = 8;
// Shorter pilots cannot show what Sobol points will do.
constexpr Index kLeastPilot = 32;
// In the log of the variance: the pilots are noisy, so a rival must win clearly.
constexpr double kClearWin = 0.7;
// On a continuous target one law gains about this much more than a mixture from the length of the
// final replicates.
constexpr double kPlainReserve = 1.1;
// In the log of a relative variance for each draw. An error of 1e-10 is not worth a pilot.
constexpr double kNegligibleVariance = -34;
// A lattice shows its gain only when it is nearly as long as the final ones, so it gets few
// replicates, and each decides whether another is needed.
constexpr Index kMostLatticeReplicates = 6;
constexpr Index kLongestLatticePilot = 16384;
// A variance from one degree of freedom is e^10.6 too low once in 250 times, and one from k is
// about as seldom too low by the k-th root of that.
constexpr double kRareUnderrating = 10.6;
// In the log: what a Sobol design may yet gain beyond its short pilot, by length or by reflection.
constexpr double kSobolReserve = 1.5;
// The fourth moment of a safe law's weights, over the least that their second moment allows. A
// lattice's wide laws have a longer pilot, and may have a greater second moment too.
constexpr double kMostPlainSkew = 20;
constexpr double kMostLatticeSkew = 200;
constexpr double kMostLatticeMoment = 60;

Index pilot_size(Index budget) {
  return static_cast<Index>(
      std::exp2(std::floor(std::log2(std::clamp(static_cast<double>(budget) / 300, 1.0, 2048.0)))));
}

// Whether a law's weights are mild and bounded as far out as the pool has looked.
bool is_safe(const Law& law, const Knowledge& known, double most_moment, double most_skew) {
  const auto [second, fourth] = log_moments(law, known);
  return second < std::log(most_moment) && fourth < std::log(most_skew) + 3 * second;
}

// Replicates of one design, run a few at a time.
class Pilot {
 public:
  Pilot(const Design& design, Index size, const Knowledge& known, const Evaluator& evaluator)
      : known_(known),
        run_(evaluator.run()),
        stage_(
            stage_for(design, known, evaluator, kPilotReplicates * size, kPilotReplicates, false)) {
    stage_.key = run_.next_key();
    stage_.replicates = kPilotReplicates;
    stage_.parts = run_.blocks_in(stage_.size, stage_.space->drawn_dim());
  }

  // Runs replicates until there are `count`. Returns the log of the relative variance that they
  // show, for each draw.
  double log_variance(Index count) {
    const Index whole = stage_.units_in_replicate();
    run_.sample_units(stage_, replicates_.size() * whole, count * whole,
                      [&](Index unit, Batch&& batch) {
                        replicates_.add(stage_.replicate_of(unit), batch.moments);
                      });
    const Estimate estimate = replicates_.scatter_estimate(stage_.proposal->weights());
    Vector log_unit = log_of(known_.question.outputs.unit);
    // A posterior's first term is its evidence, by which the others are divided.
    if (known_.question.is_density()) {
      const Vector of_outputs = log_unit;
      log_unit = Vector::Zero(1);
      append_rows(log_unit, of_outputs);
    }
    const Vector log_errors = log_of(estimate.covariance.diagonal()) / 2 + estimate.log_scale;
    const double log_size = log_sum(known_.log_target() - known_.pool.log_count);
    return log_sum(2 * (log_errors + log_unit)) - 2 * log_size +
           std::log(static_cast<double>(count * whole * stage_.size));
  }

 private:
  const Knowledge& known_;
  Run& run_;
  Stage stage_;
  Replicates replicates_;
};

class Contest {
 public:
  Contest(const Knowledge& known, const Model& model, const Evaluator& evaluator,
          const Budget& budget)
      : known_(known), model_(model), evaluator_(evaluator), budget_(budget) {}

  Design winner(const Design& design, const RegionMap& regions) const {
    const Design lattice = lattice_rival(regions);
    const std::vector<Design> rivals = rivals_of(design);
    if (rivals.empty() && lattice.laws.empty()) return design;
    const double holder = log_pilot_variance(design);
    if (holder < kNegligibleVariance) return design;
    if (!lattice.laws.empty() && beats(lattice, holder - kSobolReserve)) return lattice;
    if (rivals.empty()) return design;

    const double reserve = known_.has_jump() ? 0 : kPlainReserve;
    Vector gains(size_of(rivals));
    for (Index k = 0; k < gains.size(); ++k) {
      const bool is_plain = rivals[k].points != Design::Points::kMirrored;
      gains[k] = holder - log_pilot_variance(rivals[k]) + (is_plain ? reserve : 0);
    }
    Index best = 0;
    const double gain = gains.array().isNaN().select(-kInf, gains).maxCoeff(&best);
    return gain > kClearWin ? rivals[best] : design;
  }

 private:
  // The length of each final lattice, if the pilots take no more than two of them.
  Index final_length() const {
    return lattice_size(budget_.total() - budget_.spent(), kFinalLattices + 2);
  }

  // It has no laws if there is none. Like a plain law, it would drop the user's own.
  Design lattice_rival(const RegionMap& regions) const {
    const Settings& settings = evaluator_.run().settings();
    if (settings.points != "auto" || settings.proposal || known_.frame.is_rehearsed ||
        !known_.funnel.segments.empty())
      return {};
    const std::vector<LawPtr> laws =
        periodic_laws(known_, model_, regions, final_length(), evaluator_.next_key());
    const Vector shares = Vector::Ones(size_of(laws));
    if (laws.empty() || kept_in_reach(known_, laws) != laws ||
        !is_safe(Mixture(laws, shares), known_, kMostLatticeMoment, kMostLatticeSkew))
      return {};
    return {laws, shares, Design::Points::kLattice};
  }

  bool beats(const Design& lattice, double holder) const {
    Pilot pilot(lattice, std::min(final_length() / 2, kLongestLatticePilot), known_, evaluator_);
    double gain = 0;
    for (Index count = 2; count <= kMostLatticeReplicates; ++count) {
      gain = holder - pilot.log_variance(count);
      if (!(gain > -kClearWin)) return false;
      if (gain > kRareUnderrating / static_cast<double>(count - 1)) return true;
    }
    return gain > kClearWin;
  }

  std::vector<Design> rivals_of(const Design& design) const {
    std::vector<Design> rivals;
    // Near one normal law, most of what is left is skew, which reflected pairs cancel.
    if (model_.components.size() <= 2 && !known_.has_edges())
      rivals.push_back({design.laws, design.weights, Design::Points::kMirrored});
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
      if (is_safe(*plain, known_, 2 + 2 * known_.second_moment, kMostPlainSkew))
        rivals.push_back({{plain}, Vector::Ones(1)});
    }
    return rivals;
  }

  double log_pilot_variance(const Design& design) const {
    return Pilot(design, pilot_size(budget_.total()), known_, evaluator_)
        .log_variance(kPilotReplicates);
  }

  const Knowledge& known_;
  const Model& model_;
  const Evaluator& evaluator_;
  const Budget& budget_;
};

}  // namespace

Index contest_cost(const Knowledge& known, const Evaluator& evaluator, const Budget& budget) {
  const Index size = pilot_size(budget.total());
  const bool applies = evaluator.run().settings().points != "independent" && size >= kLeastPilot &&
                       (known.question.score() == nullptr || known.is_frequent) &&
                       known.frame.base != Frame::Base::kAnchorsOnly;
  return applies ? (known.question.is_density() ? 2 : 3) * kPilotReplicates * size : 0;
}

Design contest(const Design& holder, const Knowledge& known, const Model& model,
               const RegionMap& regions, const Evaluator& evaluator, const Budget& budget) {
  return Contest(known, model, evaluator, budget).winner(holder, regions);
}

}  // namespace convexis
