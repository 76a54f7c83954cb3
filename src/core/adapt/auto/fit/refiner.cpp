// When to refine the model by the target's values.
#include <optional>

#include "core/adapt/auto/fit/fitter.h"
#include "core/adapt/auto/model/refinement.h"

namespace convexis {
namespace {

class Refiner final : public Fitter {
  void fit(const Round& round, Model& model) override {
    if (round.known.has_many_zeros() || model.components.empty() ||
        (!model.warp && model.components.size() > 1))
      return;
    // Each warp gets one try. With none, the try waits until no warp will come.
    if (model.warp ? model.warp == tried_ : !round.is_last) return;
    const std::optional<Refinement> refined = refine(round.sample, model.warp, *model.law());
    if (refined) {
      model.warp = refined->warp;
      model.components = {vouched_seed(refined->law, 1)};
    }
    tried_ = model.warp;
  }

  WarpPtr tried_;
};

}  // namespace

FitterPtr refiner() { return std::make_unique<Refiner>(); }

}  // namespace convexis
