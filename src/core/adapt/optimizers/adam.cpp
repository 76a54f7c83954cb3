// Adam: each entry steps by a running mean of its gradient over the root of a running mean square.
#include <cmath>

#include "core/adapt/optimizers/steps.h"

namespace convexis::stagewise {
namespace {

class Adam final : public Optimizer {
 public:
  explicit Adam(const Record& options)
      : schedule_(options),
        beta1_(options["beta1"].number()),
        beta2_(options["beta2"].number()),
        epsilon_(options["epsilon"].number()) {}

  FamilyPtr next(const Iteration& now, Record& memory) const override {
    const Family& family = *now.family;
    if (schedule_.is_given()) {
      const Vector g = now.slope(Objective::Use::kPrinted).printed_gradient(family, now.sample);
      const Vector step = schedule_.sizes(family, now.number).cwiseProduct(smooth(g, memory));
      if (!step.allFinite()) return printed_member(now, step);
      return printed_member(now, now.domain.project(family.theta() - step));
    }
    // Momentum carries a step on for about 1 / (1 - beta1) stages, so each must be that much less.
    const ScaleFree step = scale_free(now, memory);
    const Vector sizes = step.sizes * std::min(1.0, 2 * (1 - beta1_));
    return trusted_move(now, family, sizes.cwiseProduct(smooth(step.direction, memory)));
  }

 private:
  Vector smooth(const Vector& g, Record& memory) const {
    const double count = memory["count"].number_or(0) + 1;
    const Vector mean = beta1_ * recall(memory, "mean", g.size()) + (1 - beta1_) * g;
    const Vector square =
        beta2_ * recall(memory, "mean_square", g.size()) + (1 - beta2_) * g.cwiseAbs2();
    memory.set("count", count).set("mean", mean).set("mean_square", square);
    return mean.array() / (1 - std::pow(beta1_, count)) /
           ((square.array() / (1 - std::pow(beta2_, count))).sqrt() + epsilon_);
  }

  Schedule schedule_;
  double beta1_;
  double beta2_;
  double epsilon_;
};

}  // namespace

OptimizerPtr make_adam(const Record& options) { return std::make_unique<Adam>(options); }

}  // namespace convexis::stagewise
