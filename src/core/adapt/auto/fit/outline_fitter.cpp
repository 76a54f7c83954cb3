// Laws that end where the event does: the wedges that a survey made, and a dome for each roof.
#include <cmath>

#include "core/adapt/auto/fit/fitter.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr double kOutlineCuriosity = 0.6;
// As optimism, in reverse: these laws gain more from Sobol points than the solver can see.
constexpr double kAlignedGain = 0.15;
// The skirts of the sharp dome and of the soft one, in units of the roof's misfit.
constexpr double kSharpSkirt = 0.9;
constexpr double kSoftSkirt = 3;
// The soft one also has longer tails along the edge.
constexpr double kSoftDomeDf = 8;

class OutlineFitter final : public Fitter {
  bool is_rival() const override { return true; }

  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Findings& findings = round.known.findings;
    const double curiosity =
        kOutlineCuriosity / static_cast<double>(findings.wedges.size() + findings.roofs.size());
    for (const LawPtr& wedge : findings.wedges) library.add({wedge, 0, curiosity, -kAlignedGain});
    // A dome that fits poorly gains little from Sobol points, and needs the other laws beside it.
    const double gain = round.known.second_moment < kFairFit ? kAlignedGain : 0;
    for (const RoofFit& fit : findings.roofs) {
      const auto [across, optimism] = law_across(fit, round.sample);
      const auto dome = [&](double skirt, const LawPtr& law) {
        return std::make_shared<Dome>(fit.roof, 1 / (skirt * fit.misfit), law);
      };
      library.add({dome(kSharpSkirt, across), 0, curiosity / 2, optimism - gain});
      library.add({dome(kSoftSkirt, heavy_copy(*across, kSoftDomeDf, 1)), 0, curiosity / 2,
                   optimism - gain});
    }
  }

  static std::pair<EllipticalPtr, double> law_across(const RoofFit& fit,
                                                     const WeightedSample& sample) {
    if (sample.size() == 0) return {fit.across, 0};
    const Vector is_own = is_under_roof(fit, sample.u);
    const Rows rows = rows_where(sample.size(), [&](Index i) { return is_own[i] > 0; });
    const Index m = fit.across->dim();
    const Vector weight = clip_weights(take_rows(sample.weight, rows), elite_size(m));
    const double support = effective_size(weight);
    if (support < static_cast<double>(elite_size(m))) return {fit.across, 0};
    const ComponentFit own =
        fit_component(product(take_rows(sample.u, rows), fit.roof.axes.rightCols(m)), weight,
                      *fit.across, nullptr);
    return {own.law, own.parameters / support};
  }
};

}  // namespace

FitterPtr outline_fitter() { return std::make_unique<OutlineFitter>(); }

}  // namespace convexis
