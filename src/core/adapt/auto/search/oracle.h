// What a search knows of the user's function: its values and slopes at given points, within an
// allowance of evaluations.
#pragma once

#include <functional>
#include <vector>

#include "core/support/types.h"

namespace convexis {

// A point with its value, and the directions along which slopes are wanted, in columns.
struct Stencil {
  Vector point;
  double value;
  Matrix directions;
};

class Oracle {
 public:
  // `function` gives a value for each row of a matrix, and may be given `allowance` rows in all.
  Oracle(std::function<Vector(const Matrix&)> function, Index allowance)
      : function_(std::move(function)), allowance_(allowance) {}
  // `gradient` gives a row for each row, and each of those counts as one against the allowance.
  void set_gradient(std::function<Matrix(const Matrix&)> gradient) {
    gradient_ = std::move(gradient);
  }
  // The same function over `unit`. What it spends, at most `allowance`, comes out of this one's.
  Oracle part(Index allowance, double unit = 1);

  bool affords(Index points) const { return points <= allowance_; }
  Index allowance() const { return allowance_; }
  // -Inf where there is no value, and everywhere if the points cannot be afforded.
  Vector operator()(const Matrix& points);
  double at(const Vector& point) { return (*this)(point.transpose())[0]; }

  bool has_gradient() const { return static_cast<bool>(gradient_); }
  // Needs a gradient. NaN where it has no value, and everywhere if the points cannot be afforded.
  Matrix gradients(const Matrix& points);

  // For each stencil, the change in value at `step` times each direction, in one batch. With
  // `both_ways` a second column holds the change at minus that.
  std::vector<Matrix> changes(const std::vector<Stencil>& stencils, double step, bool both_ways);
  // Slopes from the gradient, or by differences. Against the edge of the support, only a move away
  // from it counts.
  std::vector<Vector> slopes(const std::vector<Stencil>& stencils, double step, bool both_ways);
  // Along the coordinates, by forward differences. `value` receives the value at the point.
  Vector gradient(const Vector& point, double step, double& value);

  // Finds how much the value at one point varies from call to call, as a simulator's does.
  // Less than `negligible` counts as rounding.
  void measure_noise(const Vector& point, double negligible = 1e-7);
  double noise() const { return noise_; }

 private:
  std::function<Vector(const Matrix&)> function_;
  std::function<Matrix(const Matrix&)> gradient_;
  Index allowance_;
  double noise_ = 0;
};

// The best of several lengths along a direction.
struct LineStep {
  Index which;
  double value;
};
// Row i of `directions` is tried from row i of `origins` at each of the lengths, in one batch.
std::vector<LineStep> best_lengths(Oracle& oracle, const Matrix& origins, const Matrix& directions,
                                   const Vector& lengths);

}  // namespace convexis
