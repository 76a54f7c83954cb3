// Laws that are not fitted, and guard against the faults of those that are.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/fit/fitter.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A peak that is twice as high as the mixture has it.
constexpr double kUnderratedPeak = 0.7;

class AnchorGuard final : public Fitter {
  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Frame& frame = round.known.frame;
    for (const LawPtr& anchor : frame.anchors)
      library.add({anchor, 0.02, frame.base == Frame::Base::kAnchorsOnly ? 1 : 0.1});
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

// The first hits of a wide law lie far beyond the nearest ones, and a fit to them only creeps in.
class InwardGuard final : public Fitter {
  void offer(const Round& round, const Model& model, Library& library) const override {
    const Knowledge& known = round.known;
    if (!known.has_normal_base() || !known.has_edges() || model.warp || round.sample.size() == 0 ||
        known.pool_ess() >= static_cast<double>(elite_size(known.dim())))
      return;
    const auto count = static_cast<double>(model.components.size());
    for (const Component& c : model.components) {
      if (c.law == c.seed || c.law->location().norm() < 2) continue;
      library.add({isotropic_law(0.82 * c.law->location(), 0.8), 0, (c.mass + 1 / count) / 2});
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
    const bool is_young = known.plain_has_hits && effective_size(sample.weight) <
                                                      static_cast<double>(elite_size(known.dim())) / 2;
    if (known.frame.anchors.empty()) library.add({known.base_law(), 0.005, is_young ? 0.6 : 0.02});
    if (known.frame.base == Frame::Base::kWhitened) {
      if (model.warp) library.add({isotropic_law(origin, 2, 3), 0.005, 0.03});
      return;
    }
    // One law as wide as the target is far out, and one as wide as it takes to find a new region.
    const auto d = static_cast<double>(known.dim());
    const double radius =
        sample.size() == 0 ? 0 : sample.weight.dot(sample.u.rowwise().squaredNorm());
    const double wide = std::max(std::sqrt(radius / d), 1 + 0.7 / std::sqrt(d));
    const bool is_low = known.dim() <= kFewDimensions;
    const double effort = known.has_edges() && is_low ? 2 : 1;
    library.add({isotropic_law(origin, wide), 0.015, 0.1 * effort});
    library.add({isotropic_law(origin, std::max(1.3 * wide, known.search_scale / 1.4)),
                 is_low ? 0.005 : 0, 0.05 * effort * effort});
  }
};

}  // namespace

FitterPtr anchor_guard() { return std::make_unique<AnchorGuard>(); }
FitterPtr peak_guard() { return std::make_unique<PeakGuard>(); }
FitterPtr inward_guard() { return std::make_unique<InwardGuard>(); }
FitterPtr wide_guard() { return std::make_unique<WideGuard>(); }

}  // namespace convexis
