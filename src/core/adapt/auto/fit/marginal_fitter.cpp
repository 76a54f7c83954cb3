// The product of the target's marginal laws, for an event that many coordinates can bring about.
#include "core/adapt/auto/fit/fitter.h"
#include "core/adapt/auto/model/marginal_fit.h"
#include "core/adapt/auto/model/shift_fit.h"
#include "core/adapt/auto/model/thinning.h"

namespace convexis {
namespace {

// With fewer coordinates the normal mixture can hold every region.
constexpr Index kLeastForMarginals = 4;
// As optimism: what a law loses because thinning undoes the evenness of Sobol points.
constexpr double kThinningCost = 0.08;
// The least weight of the common marginal, before the draws can tell the coordinates apart.
constexpr double kCommonFloor = 0.3;

class MarginalFitter final : public Fitter {
  bool is_rival() const override { return true; }

  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Knowledge& known = round.known;
    if (!known.has_hard_edges() || known.dim() < kLeastForMarginals || round.sample.size() == 0)
      return;
    WeightedSample steady = round.sample;
    steady.weight = steady_weights(steady.weight);
    const Histograms seen(steady.u, steady.weight);
    const MarginalFit fit = fit_marginals(seen);
    const double optimism = fit.parameters / seen.count;
    const PlainTilt tilt(fit.cells, fit.log_tilt);
    library.add({tilt.law(), 0, 0.2, optimism});
    library.add({tilt.thinned(steady), 0, 0.1, optimism + kThinningCost});
    // A coordinate that has not yet been seen to bring the event about may do so as well as any.
    const MarginalFit common = fit_common_marginal(seen);
    if (common.has_steps) {
      const double floor =
          kCommonFloor / (1 + known.pool_ess() / static_cast<double>(elite_size(known.dim())));
      library.add({PlainTilt(common.cells, common.log_tilt).thinned(steady), floor, 0.2});
    }
  }
};

}  // namespace

FitterPtr marginal_fitter() { return std::make_unique<MarginalFitter>(); }

}  // namespace convexis
