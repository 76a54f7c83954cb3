// What a search knows of the user's function: its values at given points, within an allowance.
#pragma once

#include <functional>

#include "core/support/types.h"

namespace convexis {

class Oracle {
 public:
  // `function` gives a value for each row of a matrix, and may be given `allowance` rows in all.
  Oracle(std::function<Vector(const Matrix&)> function, Index allowance)
      : function_(std::move(function)), allowance_(allowance) {}
  bool affords(Index points) const { return points <= allowance_; }
  Index allowance() const { return allowance_; }
  // -Inf where there is no value, and everywhere if the points cannot be afforded.
  Vector operator()(const Matrix& points);
  // Finds how much the value at one point varies from call to call, as a simulator's does.
  // Less than `negligible` counts as rounding.
  void measure_noise(const Vector& point, double negligible = 1e-7);
  double noise() const { return noise_; }

 private:
  std::function<Vector(const Matrix&)> function_;
  Index allowance_;
  double noise_ = 0;
};

}  // namespace convexis
