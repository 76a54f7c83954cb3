// Refines a warped normal law by least squares on the values of the log density.
//
// Moments find the form of a warp, but leave a noise of 1 / ESS in each of its numbers. The noise
// of a fit to values shrinks with the misfit, so a target that is near that form gains digits.
#pragma once

#include <optional>

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/elliptical.h"
#include "core/laws/warp.h"

namespace convexis {

struct Refinement {
  // Null if the start was.
  WarpPtr warp;
  // In the coordinates that it straightens.
  EllipticalPtr law;
};

// Starts from `warp`, which may be null, and keeps its layers. Nothing unless the result predicts
// the values at other points of the sample far better than `rival`, a law of u.
std::optional<Refinement> refine(const WeightedSample& sample, const WarpPtr& warp,
                                 const Law& rival);

}  // namespace convexis
