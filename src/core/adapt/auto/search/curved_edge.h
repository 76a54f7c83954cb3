// The design point of a smooth edge that curves too much for Hasofer and Lind's iteration.
#pragma once

#include "core/adapt/auto/search/edge.h"

namespace convexis {

// Sequential quadratic programming from any point (Nocedal and Wright, 2006, chapter 18). The
// curvature that it learns on the way shapes the point's law. Nothing if it does not converge, as
// at a corner. It uses the direction of the score's slope and its value over the steepness, so the
// score's units do not matter.
std::optional<EdgePoint> follow_curve(Oracle& score, Vector u);

// About the most that it spends.
Index curve_cost(Index dim);

}  // namespace convexis
