// The primal-dual Newton equations (Boyd and Vandenberghe, 2004, section 11.7) of
//
//   minimise t  subject to  c_k(alpha) <= t,  alpha >= lower  and  sum(alpha) = 1.
//
// Each inequality is a wall, with a slack and a multiplier. The floors come first.
#pragma once

#include "core/support/types.h"

namespace convexis {

struct Walls {
  Vector slacks;
  Vector multipliers;
};

class NewtonSystem {
 public:
  // `gradients` has a column per c_k, and `hessian` is that of their sum weighted by the
  // multipliers.
  NewtonSystem(Matrix hessian, const Matrix& gradients, const Walls& walls);

  // The change that, to first order, makes the point stationary and brings each slack times its
  // multiplier to its target.
  Walls direction(const Vector& targets) const;
  // The derivative of t - barrier sum(log(slacks)) along a direction.
  double slope(const Walls& direction, double barrier) const;

 private:
  Vector solve(Vector right) const;

  Walls walls_;
  Vector stiffness_;  // multiplier / slack, for each c_k
  Vector mean_gradient_;
  Matrix deviations_;  // the gradients less their mean, weighted by stiffness
  Matrix factor_;
  Vector solved_ones_;
};

}  // namespace convexis
