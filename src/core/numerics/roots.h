// Roots within brackets.
#pragma once

#include <functional>

#include "core/support/rows.h"

namespace convexis {

// Intervals that each hold the place where a test turns from false to true.
struct Brackets {
  Vector middle() const { return (low + high) / 2; }

  Vector low;
  Vector high;
};

// Halves many intervals at once. `rising` is below 0 where the test is false. The ends are not
// tested, so an interval with no root closes in on one of them.
Brackets bisect(const std::function<Vector(const Vector&)>& rising, Brackets brackets,
                int halvings);
Brackets bisect(const std::function<double(double)>& rising, double low, double high, int halvings);

// One root in each interval, to within `tolerance`, or NaN if the function is not below 0 at the
// low end alone. `rising(which, at)` gives its values for some of the intervals. A smooth function
// takes a few calls, and one that has only a sign takes those of bisection.
Vector find_roots(const std::function<Vector(const Rows&, const Vector&)>& rising,
                  const Brackets& brackets, double tolerance);

}  // namespace convexis
