// The search for a mode of a log density, and for the curvature there.
#pragma once

#include <functional>
#include <vector>

#include "core/support/types.h"

namespace convexis {

// A function of the rows of a matrix, with a count of how many more points it may be given.
class Surface {
 public:
  Surface(std::function<Vector(const Matrix&)> function, Index allowance)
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

// Near the mode the density is about that of centre + factor Z, for a standard normal Z.
struct Mode {
  Vector centre;
  Matrix factor;
  double log_density = -kInf;
  // Laplace's approximation to the log of the integral, less a constant.
  double log_mass = -kInf;
};

// Alternates quasi-Newton steps with whitening by the curvature, since one pass cannot undo bad
// scaling. It leaves `reserve` of the surface's allowance. With `correlations` off, or too few
// points for them, the factor comes from the curvature along each axis and the steps taken.
Mode climb(Surface& surface, Mode start, Index reserve, bool correlations);

// About what a climb needs on a target that is not far from normal.
Index climb_cost(Index dim);

// The mode of f times the standard normal density, for when a climb cannot be afforded. It solves
// u = grad log f(u) by iteration (Glasserman, Heidelberger and Shahabuddin, 1999), at about d
// evaluations a step. The factor is the identity.
Mode drift(Surface& surface, const Vector& start);

// Climbs from the candidates, best first, that a valley separates from every mode found so far.
// `factor` is the scale to start from. Returns false if the allowance ran out before a candidate
// about as high as a typical point of the first mode had been tried.
bool find_other_modes(Surface& surface, const Matrix& candidates, const Vector& log_density,
                      Matrix factor, bool correlations, std::vector<Mode>& modes);

// Adds a mode unless it is one of those known. Returns whether it was new.
bool add_mode(Mode mode, std::vector<Mode>& modes);

}  // namespace convexis
