#include "core/solver/newton_system.h"

#include <utility>

#include "core/solver/mean_squares.h"
#include "core/support/linalg.h"

namespace convexis {

// The changes in t, in the slacks of the c_k and in all multipliers are eliminated, which leaves a
// positive definite system in alpha. Cholesky's method is unaffected by the scale of the diagonal,
// so it includes He and Owen's preconditioning.
NewtonSystem::NewtonSystem(Matrix hessian, const Matrix& gradients, const Walls& walls)
    : walls_(walls) {
  const Index floors = gradients.rows();
  const Vector stiffness = walls.multipliers.cwiseQuotient(walls.slacks);
  stiffness_ = stiffness.tail(gradients.cols());
  mean_gradient_ = product(gradients, stiffness_ / stiffness_.sum());
  deviations_ = gradients.colwise() - mean_gradient_;
  if (gradients.cols() > 1) {
    hessian += gram(stiffness_.cwiseSqrt().asDiagonal() * deviations_.transpose());
  }
  hessian.diagonal() += stiffness.head(floors);
  factor_ = ridged_cholesky(std::move(hessian));
  solved_ones_ = solve(Vector::Ones(floors));
}

Vector NewtonSystem::solve(Vector right) const {
  const Index n = right.size();
  for (Index j = 0; j < n; ++j) {
    right[j] /= factor_(j, j);
    right.tail(n - j - 1) -= right[j] * factor_.col(j).tail(n - j - 1);
  }
  for (Index j = n - 1; j >= 0; --j) {
    right[j] -= factor_.col(j).tail(n - j - 1).dot(right.tail(n - j - 1));
    right[j] /= factor_(j, j);
  }
  return right;
}

Walls NewtonSystem::direction(const Vector& targets) const {
  const Index floors = deviations_.rows();
  const Index terms = deviations_.cols();
  const Vector forces = targets.cwiseQuotient(walls_.slacks);
  Vector right = forces.head(floors) - mean_gradient_ - product(deviations_, forces.tail(terms));
  // The multiplier of sum(alpha) = 1 is removed before the solve, where it would cancel.
  right.array() -= solved_ones_.dot(right) / solved_ones_.sum();
  Vector move = solve(right);
  move -= move.sum() / solved_ones_.sum() * solved_ones_;

  Walls change{Vector(floors + terms), Vector()};
  change.slacks.head(floors) = move;
  change.slacks.tail(terms) =
      (forces.tail(terms).sum() - 1) / stiffness_.sum() - cross(deviations_, move).array();
  change.multipliers = forces.array() - walls_.multipliers.array() *
                                            (1 + change.slacks.array() / walls_.slacks.array());
  return change;
}

double NewtonSystem::slope(const Walls& direction, double barrier) const {
  const double rise = mean_gradient_.dot(direction.slacks.head(deviations_.rows())) +
                      stiffness_.dot(direction.slacks.tail(stiffness_.size())) / stiffness_.sum();
  return rise - barrier * direction.slacks.cwiseQuotient(walls_.slacks).sum();
}

}  // namespace convexis
