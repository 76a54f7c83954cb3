// Fits a warp to the values of the log density, by least squares.
//
// Moments need many effective draws for each parameter. Values need only a few points, wherever
// they lie, and their error vanishes with the misfit (Richard and Zhang, 2007).
#pragma once

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/warp.h"

namespace convexis {

// How many points a regression in this dimension needs.
Index regression_size(Index dim);

// Points count by how near they are to the bulk of the target, far more evenly than its weights.
// These sum to their effective number.
Vector regression_weights(const WeightedSample& sample);
// The mean square error of a law's log density at the points, apart from a constant.
double value_error(const Law& law, const WeightedSample& sample, const Vector& weight);

// A warp after which the target is nearly N(0, I): a bend and a flare about one direction,
// then a skew in each. Null unless it predicts left-out values clearly better than `rival`, a law
// of u. `natural` is as for fit_warp().
WarpPtr regress_warp(const WeightedSample& sample, const Matrix& natural, const Law& rival);

}  // namespace convexis
