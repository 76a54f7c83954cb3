// Projected gradient descent from the user's own gradient (Akyildiz and Miguez 2021, equation 3.1):
//
//   theta <- project(y - step gradient(y))
//
// where y is theta, or with Nesterov's momentum lies (k - 1) / (k + 2) of the last step beyond it.
#include <algorithm>
#include <cmath>

#include "core/adapt/optimizers/steps.h"

namespace convexis::stagewise {
namespace {

class ExactGradient final : public Optimizer {
 public:
  explicit ExactGradient(const Record& options)
      : schedule_(options), gradient_(options["gradient"]), nesterov_(options["nesterov"].flag()) {}

  bool reads_draws() const override { return false; }

  FamilyPtr next(const Iteration& now, Record& memory) const override {
    const Family& family = *now.family;
    const Vector theta = family.theta();
    double k = memory["momentum_steps"].number_or(0) + 1;
    Vector y = theta;
    if (nesterov_ && k > 1) {
      y += (k - 1) / (k + 2) * (theta - recall(memory, "theta", theta.size()));
      if (!family.at(y)) y = theta;
    }
    const Vector g = gradient(y);
    FamilyPtr member;
    if (schedule_.is_given()) {
      const Vector step = schedule_.sizes(family, now.number).cwiseProduct(g);
      member = printed_member(now, now.domain.project(y - step));
    } else {
      member = secant_step(now, y, g, memory);
      // Momentum that leads uphill is dropped.
      if (!member || g.dot(member->theta() - theta) > 0) k = 0;
    }
    memory.set("theta", theta).set("momentum_steps", k);
    return member;
  }

 private:
  Vector gradient(const Vector& theta) const {
    const Record value = gradient_.call({theta});
    const bool numeric =
        value.type() == Record::Type::kVector || value.type() == Record::Type::kMatrix;
    if (!numeric || value.matrix().size() != theta.size() || !value.matrix().allFinite()) {
      throw Error("`gradient` must return " + std::to_string(theta.size()) +
                  " finite number(s), one for each entry of theta.");
    }
    return flatten(value.matrix());
  }

  // The step size is at most half of one over the Lipschitz constant between the last two
  // gradients, and at most twice the one before. The first step is a short one, to measure that.
  static FamilyPtr secant_step(const Iteration& now, const Vector& y, const Vector& g,
                               Record& memory) {
    const double steepness = g.stableNorm();
    if (steepness == 0) return nullptr;
    double size = 0.01 * (y.norm() > 0 ? y.norm() : 1) / steepness;
    if (memory.has("step")) {
      const double run = (y - recall(memory, "point", y.size())).stableNorm();
      const double rise = (g - recall(memory, "gradient", y.size())).stableNorm();
      size = memory["step"].number();
      if (run > 0) size = std::min(2 * size, run / (2 * rise));
    }
    for (int halving = 0; halving < 60; ++halving, size /= 2) {
      FamilyPtr member = now.family->at(now.domain.project(y - size * g));
      if (!member) continue;
      memory.set("point", y).set("gradient", g).set("step", size);
      return member;
    }
    return nullptr;
  }

  Schedule schedule_;
  Record gradient_;
  bool nesterov_;
};

}  // namespace

OptimizerPtr make_exact_gradient(const Record& options) {
  return std::make_unique<ExactGradient>(options);
}

}  // namespace convexis::stagewise
