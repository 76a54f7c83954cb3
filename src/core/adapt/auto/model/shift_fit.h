// A mixture of shifted standard normal laws for a weighted sample, and the ramps along its shifts.
//
// It has no widths to get wrong, so it needs few points in any dimension, and it never narrows
// round the draws that it has happened to see.
#pragma once

#include <vector>

#include "core/adapt/auto/pool/pool.h"

namespace convexis {

struct Shift {
  Vector centre;
  double mass = 1;
  // The effective number of points behind it, and how many numbers were taken from them.
  double support = 0;
  double parameters = 0;
};

using Shifts = std::vector<Shift>;

// The weights, clipped if they leave too few points a say even for a fit of few parameters.
Vector steady_weights(const Vector& weight);

// Steps of EM. Shifts are split where their points are too spread out for one, up to `most` in all,
// and dropped where they have none. With no shifts it starts one.
void refit_shifts(Shifts& shifts, const WeightedSample& sample, Index most, std::uint64_t key);

LawPtr law_of(const Shifts& shifts);
// Along each shift, the ramp that gives the sample the least variance.
LawPtr ramps_along(const Shifts& shifts, const WeightedSample& sample);
// The mean log density that the fit gains on its own sample, and will not have on new points.
double optimism_of(const Shifts& shifts);

}  // namespace convexis
