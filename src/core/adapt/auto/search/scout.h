// Follows a hit from far out to the likely part of its region, with no gradient and no score.
//
// A scout is a normal cloud of points. Its hits pull it into the region, and it is drawn towards
// the origin as hard as its share of hits allows. The pull cancels the draw only across the
// region's edge, so every other coordinate shrinks to 0. It uses no importance weights on the way,
// which in many dimensions would leave one point with all the say.
#pragma once

#include <cstdint>
#include <optional>

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

struct ScoutReport {
  // The mean of the last hits, and the width of their cloud.
  Vector centre;
  double width;
  Matrix hits;
  // The target's log density at the hits, and their importance weights, which sum to its integral.
  Vector log_density;
  Vector log_weight;
};

// About what one scout spends.
Index scout_cost(Index dim);

// `target` is a log density in standard normal space, -Inf outside the region. `is_known` says
// which points lie in regions that have been found before. Nothing is reported if the scout slides
// into one of those, or loses its region.
std::optional<ScoutReport> send_scout(
    Oracle& target, const Vector& hit,
    const std::function<std::vector<bool>(const Matrix&)>& is_known, std::uint64_t key);

}  // namespace convexis
