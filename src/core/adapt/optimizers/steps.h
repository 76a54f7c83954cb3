// Step sizes: the user's own, for the printed recursions, and the scale-free default.
#pragma once

#include "core/adapt/optimizers/optimizer.h"

namespace convexis::stagewise {

// C / iteration^decay for numbers C, or what a function of the iteration returns.
Record step_at(const Record& step, double decay, Index iteration);

// The fields `step` and `decay` of an optimiser.
class Schedule {
 public:
  explicit Schedule(const Record& options)
      : step_(options["step"]), decay_(options["decay"].number_or(0)) {}

  bool is_given() const { return !step_.is_null(); }
  // A step size for each entry of theta.
  Vector sizes(const Family& family, Index iteration) const;

 private:
  Record step_;
  double decay_;
};

// The member at theta. Throws Error if the user's step has left the family.
FamilyPtr printed_member(const Iteration& now, const Vector& theta);

// A stochastic gradient in whitened coordinates, divided by a running mean of its weights, and a
// step size for each entry. Neither depends on the units of x or on the size of the answer.
struct ScaleFree {
  Vector direction;
  Vector sizes;
};
ScaleFree scale_free(const Iteration& now, Record& memory);

// The member a step away in whitened coordinates, cut short to where a stage's draws can be
// trusted.
FamilyPtr trusted_move(const Iteration& now, const Family& from, Vector step);

// The two together: the default step of stochastic gradient descent.
FamilyPtr scale_free_step(const Iteration& now, Record& memory);

}  // namespace convexis::stagewise
