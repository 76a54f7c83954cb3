// How the proposal moves between stages: the third of Ryu's (2016) three choices.
#pragma once

#include "core/adapt/objectives/objective.h"
#include "core/adapt/optimizers/domain.h"

namespace convexis::stagewise {

// What an optimiser may look at.
struct Iteration {
  // The first is 1.
  Index number;
  const FamilyPtr& family;
  const Objective& objective;
  const Domain& domain;
  // This stage's draws, which came from `family`.
  const Sample& sample;
  // For any random numbers of the optimiser's own.
  std::uint64_t key;

  Slope slope(Objective::Use use) const {
    return objective.slope(*family, sample, sample.log_q, use);
  }
};

// An optimiser holds only its settings. What it carries from one iteration to the next goes in
// `memory`, which starts null and is saved with the fit, so its field names are permanent.
class Optimizer {
 public:
  virtual ~Optimizer() = default;

  // The next member, inside the domain. Null keeps the present one.
  virtual FamilyPtr next(const Iteration& now, Record& memory) const = 0;
  // If so, it is not called for a stage in which the target was 0 at every draw.
  virtual bool reads_draws() const { return true; }
};

using OptimizerPtr = std::unique_ptr<const Optimizer>;

// `options` are the fields of an R optimiser.
OptimizerPtr make_optimizer(const Record& options);
OptimizerPtr make_stochastic_gradient(const Record& options);
OptimizerPtr make_exact_gradient(const Record& options);
OptimizerPtr make_adam(const Record& options);
OptimizerPtr make_sample_average(const Record& options);
OptimizerPtr make_ascent(const Record& options);

// A field of the memory, or `size` zeros if there is none yet.
Vector recall(const Record& memory, const char* name, Index size);

}  // namespace convexis::stagewise
