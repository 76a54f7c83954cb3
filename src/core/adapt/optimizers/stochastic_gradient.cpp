// Projected stochastic gradient descent and stochastic mirror descent (Ryu 2016, section 2.2):
//
//   theta <- project(theta - step g)          theta* <- theta* - step g
//
// where theta* is theta's mirror image. In whitened coordinates the two agree to first order, so
// with no step size given they are the same.
#include "core/adapt/optimizers/steps.h"

namespace convexis::stagewise {
namespace {

class StochasticGradient final : public Optimizer {
 public:
  explicit StochasticGradient(const Record& options)
      : schedule_(options), mirror_(options["name"].text() == "mirror") {}

  FamilyPtr next(const Iteration& now, Record& memory) const override {
    if (!schedule_.is_given()) return scale_free_step(now, memory);
    const Family& family = *now.family;
    const Vector g = now.slope(Objective::Use::kPrinted).printed_gradient(family, now.sample);
    const Vector step = schedule_.sizes(family, now.number).cwiseProduct(g);
    if (!step.allFinite()) return printed_member(now, step);
    return printed_member(now, mirror_ ? now.domain.mirror(family.theta(), step)
                                       : now.domain.project(family.theta() - step));
  }

 private:
  Schedule schedule_;
  bool mirror_;
};

}  // namespace

OptimizerPtr make_stochastic_gradient(const Record& options) {
  return std::make_unique<StochasticGradient>(options);
}

}  // namespace convexis::stagewise
