// Cross-sections of a log density at several values of one coordinate, the pivot.
#pragma once

#include <optional>

#include "core/adapt/auto/search/climb.h"

namespace convexis {

// Laplace's approximation to the other coordinates, where the pivot is `at`.
struct Section {
  double at;
  Mode across;
};

// The fewest evaluations that a section can be measured with, if the pivot is one of `dim`.
Index section_cost(Index dim);

// How the widths of `to` compare with those of `from`: along each column of `axes`, which is one
// standard deviation of `from`, they are greater by the exponential of `log_ratio`.
struct Flare {
  Matrix axes;
  Vector log_ratio;
};
Flare flare_between(const Section& from, const Section& to);

// Mends a guess at the direction in which the curvature grows, near `point`. `factor` spans the
// target's spread. Returns a unit vector, or nothing if no one direction accounts for it.
std::optional<Vector> find_pivot(Oracle& oracle, const Vector& point, const Matrix& factor,
                                 const Vector& guess);

// Sections from `first` outwards, both ways, until next to no mass is left. They come in increasing
// order of the pivot, which is the first column of the orthogonal `basis`. `step` is about the
// pivot's standard deviation, and `first` need only be a guess. The result is empty unless a step
// up the pivot takes at least `least_narrowing` off the log of the volume.
std::vector<Section> trace_sections(Oracle& oracle, const Matrix& basis, const Section& first,
                                    double step, double least_narrowing);

}  // namespace convexis
