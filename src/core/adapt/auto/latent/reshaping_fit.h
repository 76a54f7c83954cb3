// Corrects Laplace's approximation for the skew of each latent parameter. Small errors add up over
// hundreds of them, and the variance of the weights grows as the exponential of that sum.
#pragma once

#include "core/adapt/auto/latent/laplace.h"

namespace convexis {

struct Reshaped {
  Reshaping shape;
  // Of the log weights of its draws, at the slice.
  double variance;
};

// Fits at one slice, with what the oracle affords. `total` is the budget left for the whole run.
Reshaped fit_reshaping(Oracle& oracle, const Laplace& laplace, const Slice& slice, Index total,
                       std::uint64_t key);

}  // namespace convexis
