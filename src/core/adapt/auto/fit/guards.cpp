// Laws that are not fitted, and guard against the faults of those that are.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/fit/fitter.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A peak that is twice as high as the mixture has it.
constexpr double kUnderratedPeak = 0.7;
// In the log: a mixture with so much less density at a finding than its share does not cover it.
constexpr double kUncovered = 4;
// In the log: how far a search's guess at a mass may fall short.
constexpr double kMassSlack = 2;
constexpr double kLeastGuardedShare = 1e-6;
// The least weight of all guarded findings together.
constexpr double kFindingFloor = 0.03;
// And that of all the segments of a funnel.
constexpr double kFunnelFloor = 0.05;
constexpr double kOutlinedVigilance = 5;

// With this share of the mass beyond kPowerTailReach, a tail runs over more orders of magnitude
// than a mixture of normal laws can follow.
constexpr double kPowerTailShare = 3e-3;

bool has_power_tail(const WeightedSample& sample) {
  if (sample.size() == 0) return false;
  const Vector reach = sample.u.cwiseAbs().rowwise().maxCoeff();
  return sample.weight.dot(indicator_above(reach, kPowerTailReach)) > kPowerTailShare;
}

class AnchorGuard final : public Fitter {
  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Frame& frame = round.known.frame;
    for (const LawPtr& anchor : frame.anchors)
      library.add({anchor, 0.02, frame.base == Frame::Base::kAnchorsOnly ? 1 : 0.1});
  }
};

// Fits move and drop components as the draws say, and draws can be wrong. So the user's proposal
// always stays as it was given, and every other finding does unless the mixture covers it.
class FindingGuard final : public Fitter {
  void offer(const Round& round, const Model& model, Library& library) const override {
    const Findings& findings = round.known.findings;
    if (round.sample.size() == 0 || findings.places().empty()) return;
    // Draws may have shown regions that no search had to find.
    const Knowledge& known = round.known;
    const double log_total = log_sum(round.log_target - known.pool.log_count);
    Vector shares = findings.shares();
    for (Index k = 0; k < shares.size(); ++k)
      shares[k] =
          std::fmin(shares[k], std::exp(findings.places()[k].log_mass - log_total + kMassSlack));
    const auto count = static_cast<double>(shares.size());
    const LawPtr fitted = model.law();
    for (Index k = 0; k < shares.size(); ++k) {
      const Finding& place = findings.places()[k];
      if (place.is_in_crowd()) continue;
      const bool is_users = place.source != Finding::Source::kSearch;
      if (place.source != Finding::Source::kProposal) {
        if ((shares.size() == 1 && shares[k] == 1) || (!is_users && shares[k] < kLeastGuardedShare))
          continue;
        const Matrix centre = place.law->location().transpose();
        const double cover =
            fitted->log_density_of(centre)[0] - place.law->log_density_of(centre)[0];
        if (cover > std::log(std::max(shares[k], is_users ? 1e-3 : 0)) - kUncovered) continue;
      }
      const double floor = kFindingFloor * (is_users ? 1 / count : (shares[k] + 0.2 / count));
      library.add({place.law, floor, 3 * floor});
    }
  }
};

// Square roots give the far end of a neck draws enough to show its mass.
class FunnelGuard final : public Fitter {
  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const std::vector<Funnel::Segment>& segments = round.known.funnel.segments;
    if (segments.empty()) return;
    Vector log_root(size_of(segments));
    for (Index k = 0; k < log_root.size(); ++k) log_root[k] = segments[k].log_mass / 2;
    const Vector shares = normalised_weights(log_root);
    std::vector<LawPtr> heavy;
    for (Index k = 0; k < shares.size(); ++k) {
      const Funnel::Segment& own = segments[k];
      library.add({warped_law(own.law, own.warp), kFunnelFloor * shares[k], shares[k]});
      heavy.push_back(warped_law(heavy_copy(*own.law, 4, 1.2), own.warp));
    }
    library.add({std::make_shared<Mixture>(std::move(heavy), shares), kFunnelFloor / 2, 0.3});
  }
};

// If the highest point found is one that the mixture underrates, it may be a singularity, which
// goes on rising at every scale below those the draws have shown.
class PeakGuard final : public Fitter {
  void offer(const Round& round, const Model& model, Library& library) const override {
    const WeightedSample& sample = round.sample;
    const Index d = round.known.dim();
    if (sample.size() == 0 || model.components.empty() || round.known.has_edges() ||
        d > kFewDimensions)
      return;
    Index top = 0;
    const double log_peak = sample.log_density.maxCoeff(&top);
    const Vector peak = sample.u.row(top).transpose();
    if (!(log_peak - model.law()->log_density_of(peak.transpose())[0] > kUnderratedPeak)) return;
    const Vector distance = (sample.u.rowwise() - peak.transpose()).rowwise().norm();
    const double near =
        distance[largest_rows(-distance, 20).back()] / std::sqrt(static_cast<double>(d));
    for (const double factor : {1.2, 0.45}) {
      if (near > 0) library.add({isotropic_law(peak, factor * near, 4), 0.015, 0.03});
    }
  }
};

// The frame's own law, and wider ones about its origin.
class WideGuard final : public Fitter {
  void offer(const Round& round, const Model& model, Library& library) const override {
    const Knowledge& known = round.known;
    const WeightedSample& sample = round.sample;
    const Vector origin = Vector::Zero(known.dim());
    // Until there are draws enough to fit, the nominal law may well be the best there is.
    const bool is_young =
        known.plain_has_hits &&
        effective_size(sample.weight) < static_cast<double>(elite_size(known.dim())) / 2;
    if (known.frame.anchors.empty()) library.add({known.base_law(), 0.005, is_young ? 0.6 : 0.02});
    if (known.frame.base == Frame::Base::kWhitened) {
      if (model.warp) library.add({isotropic_law(origin, 2, 3), 0.005, 0.03});
      if (!has_power_tail(sample)) return;
      for (const double df : {0.5, 0.15}) library.add({isotropic_law(origin, 1, df), 0.01, 0.1});
      return;
    }
    // One law as wide as the target is far out, and one as wide as it takes to find a new region.
    const auto d = static_cast<double>(known.dim());
    const double radius =
        sample.size() == 0 ? 0 : sample.weight.dot(sample.u.rowwise().squaredNorm());
    const double wide = std::max(std::sqrt(radius / d), 1 + 0.7 / std::sqrt(d));
    const bool is_low = known.dim() <= kFewDimensions;
    const double effort = known.has_edges() && known.dim() < kLeastForLadder ? 2 : 1;
    // An outlined event has so small an error that far lighter regions can show in it.
    const double vigilance = known.findings.is_outlined() ? kOutlinedVigilance : 1;
    library.add({isotropic_law(origin, wide), 0.015, 0.1 * effort * vigilance});
    library.add({isotropic_law(origin, std::max(1.3 * wide, known.search_scale / 1.4)),
                 is_low ? 0.005 * vigilance : 0, 0.05 * effort * effort * vigilance});
  }
};

}  // namespace

FitterPtr anchor_guard() { return std::make_unique<AnchorGuard>(); }
FitterPtr finding_guard() { return std::make_unique<FindingGuard>(); }
FitterPtr funnel_guard() { return std::make_unique<FunnelGuard>(); }
FitterPtr peak_guard() { return std::make_unique<PeakGuard>(); }
FitterPtr wide_guard() { return std::make_unique<WideGuard>(); }

}  // namespace convexis
