// Roots by bisection.
#pragma once

#include <functional>

#include "core/support/types.h"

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

}  // namespace convexis
