// Searches for the least value of an objective on one sample that is held fixed.
#pragma once

#include <functional>

#include "core/adapt/optimizers/optimizer.h"

namespace convexis::stagewise {

struct SearchPoint {
  SearchPoint(FamilyPtr member, const Objective& objective, const Sample& sample);

  FamilyPtr family;
  Slope slope;
};

// Tries member_at(size), halving the size, and moves `point` to the first that has a lower value.
// Returns that size, or 0 if there was none.
double line_search(const Objective& objective, const Sample& sample,
                   const std::function<FamilyPtr(double)>& member_at, double size,
                   SearchPoint& point);

// Newton's method in whitened coordinates. Each step comes from conjugate gradients, with the
// Hessian's products taken as differences of gradients, so that no family need supply one.
FamilyPtr newton_search(const Iteration& now, const Sample& sample);

// The effective draws below which the minimiser of a sample is mostly noise, or is degenerate.
double least_ess(const Record& min_ess, const Family& family);

}  // namespace convexis::stagewise
