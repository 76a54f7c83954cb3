// Steps of stochastic EM. Far from the mass, each gains more than many
// slices along a line would, and costs one.
#pragma once

#include "core/adapt/auto/latent/laplace.h"

namespace convexis {

// Returns the highest slice that it reaches, and sets `steps` to scales of the others that suit it.
const Slice& take_em_steps(Oracle& oracle, Laplace& laplace, const Slice& start, Vector& steps,
                           std::uint64_t key);

}  // namespace convexis
