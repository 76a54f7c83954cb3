// Quasi-Newton ascent from many points in step, so that the user's function sees large batches.
#pragma once

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

// Near the mode the density is about that of centre + factor Z, for a standard normal Z.
struct Mode {
  Vector centre;
  Matrix factor;
  double log_density = -kInf;
  // Laplace's approximation to the log of the integral, less dim / 2 times log(2 pi).
  double log_mass = -kInf;
  // Whether the search ended here because nothing near is higher.
  bool is_peak = false;
  // Whether the way up from here loses more in width than it gains in height.
  bool is_in_funnel = false;
};

struct Ascent {
  Index steps;
  // What it must leave of the oracle's allowance.
  Index reserve = 0;
  // Whether differences look one way only, which is enough away from an edge and without noise.
  bool forward = true;
  // A step that gains less is the last.
  double least_rise = 1e-5;
  // May be empty. A point for which it holds goes no further.
  std::function<bool(const Mode&)> has_arrived = {};
};

// Moves each point uphill within the span of its factor's columns, and updates the factor to the
// curvature met on the way. If the allowance runs short, the first points have the first call on
// it.
void ascend(Oracle& oracle, std::vector<Mode>& points, const Ascent& ascent);

// Tries several lengths along each row of `directions`, and moves each point to its best. Returns
// the lengths, which are 0 where no point was higher.
Vector line_search(Oracle& oracle, const std::vector<Mode*>& points, Matrix directions);

// The evaluations that one step costs one point, if its line search succeeds at once.
Index step_cost(Index dim, bool forward);

}  // namespace convexis
