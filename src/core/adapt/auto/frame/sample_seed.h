// What a sample of the target, such as a Markov chain, gives a frame.
#pragma once

#include "core/adapt/auto/frame/frame.h"

namespace convexis {

// Adds the clusters of the problem's `start` as findings, and the law that predicts it best as an
// anchor. If a warm-up within this budget could not improve on that law, it is made the final one.
void seed_with_sample(Run& run, Index budget, Frame& frame);

// Whether a budget is so small that a law fitted to a sample is better than any that it can buy.
bool rests_on_sample(const Run& run, Index budget);

}  // namespace convexis
