// Fits a warp that makes the target nearly normal.
//
// A normal mixture follows a curved ridge only as far as there are draws, and the tails it misses
// are what spoil an error bar. A fitted bend goes on past the draws.
#pragma once

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/warp.h"

namespace convexis {

// Adds layers while they clearly help; null if none does. Column j of `natural` gives the user's
// own coordinate j as a linear function of u, since skew and curvature tend to follow those.
WarpPtr fit_warp(const WeightedSample& sample, Matrix natural);

// The sample in straightened coordinates. The warp may be null.
WeightedSample straightened(WeightedSample sample, const WarpPtr& warp);

}  // namespace convexis
