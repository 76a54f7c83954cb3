// Bounds such as 1e15, which stand in for infinity. A map of the real line onto so wide a range
// would leave no digits for the mass near 0.
#pragma once

#include "core/adapt/auto/frame/frame.h"

namespace convexis {

struct NearBounds {
  // The problem's box, less the bounds that are far from the mass.
  Box box;
  // The problem's own box if any bound is left out, and otherwise empty.
  Box limits;
  // Points x spread over the whole range, if that has some of the mass too.
  Matrix spread;

  // 0 for each point v of open() that `spread` stands for, and 1 for the others.
  Vector is_near(const Matrix& v) const;
  SpacePtr space(Vector centre, Matrix factor) const {
    return unconstrained_space(nullptr, box, std::move(centre), std::move(factor), limits);
  }
  // The space that only takes the bounds out.
  SpacePtr open() const {
    return space(Vector::Zero(box.lower.size()), Matrix::Ones(box.lower.size(), 1));
  }
};

// Spends evaluations only on an integral that has such a bound, and at most a tenth of the budget.
NearBounds near_bounds(Run& run, const Question& question, Index budget);

}  // namespace convexis
