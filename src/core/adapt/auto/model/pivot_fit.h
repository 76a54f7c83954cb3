// Fits the layer of a warp in which the other coordinates bend and flare along one direction, the
// pivot.
#pragma once

#include "core/adapt/auto/model/warp_trial.h"

namespace convexis {

// The gain is -Inf if no direction is worth a trial. `natural` is as for fit_warp().
WarpTrial best_pivot(const WhitenedSample& w, const Matrix& natural);

}  // namespace convexis
