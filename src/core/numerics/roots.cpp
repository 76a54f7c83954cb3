#include "core/numerics/roots.h"

namespace convexis {

Brackets bisect(const std::function<Vector(const Vector&)>& rising, Brackets brackets,
                int halvings) {
  for (int halving = 0; halving < halvings && brackets.low.size() > 0; ++halving) {
    const Vector middle = brackets.middle();
    const Vector values = rising(middle);
    for (Index i = 0; i < middle.size(); ++i)
      (values[i] < 0 ? brackets.low : brackets.high)[i] = middle[i];
  }
  return brackets;
}

Brackets bisect(const std::function<double(double)>& rising, double low, double high,
                int halvings) {
  const auto one = [](double x) -> Vector { return Vector::Constant(1, x); };
  return bisect([&](const Vector& x) { return one(rising(x[0])); }, {one(low), one(high)},
                halvings);
}

}  // namespace convexis
