// The search for a mode of Laplace's marginal density of the parameters that are not latent. Each
// value is dear and a little rough, so every step is about a standard deviation long.
#pragma once

#include "core/adapt/auto/latent/laplace.h"
#include "core/adapt/auto/search/ascent.h"

namespace convexis {

// Climbs from a slice, with first steps along the columns of `axes`, while the oracle has more than
// `reserve`.
Mode climb_marginal(Laplace& laplace, const Slice& start, Matrix axes, Index reserve);

}  // namespace convexis
