// What is reported of each region besides its share: its most likely point and, for a tail, what
// first-order reliability theory reads off that point.
#pragma once

#include "core/adapt/auto/design/region_map.h"

namespace convexis {

// The design points of a report may cost this share of the budget, which adds 1% to the error.
inline constexpr double kLandmarkShare = 0.02;

struct Landmark {
  // In the user's coordinates.
  Vector point;
  // The event or quantile that the region belongs to.
  Index event = 0;
  // Whether the point is a design point that a search has converged on.
  bool is_converged = false;
  // Hasofer and Lind's: the point's distance from the origin in standard normal space, negative if
  // the origin is in the event. NaN where there is no such space, and so are the factors.
  double reliability_index = kNaN;
  // One for each of the user's coordinates.
  Vector importance = {};
};

// One for each region. It spends at most `allowance` evaluations, and only for a tail.
std::vector<Landmark> find_landmarks(const Knowledge& known, const RegionMap& map,
                                     const WeightedSample& sample, const Evaluator& evaluator,
                                     Index allowance);

// In rows.
Matrix points_of(const std::vector<Landmark>& landmarks);
// The other fields, as a fit's `regions` has them.
Record describe_design_points(const std::vector<Landmark>& landmarks);

}  // namespace convexis
