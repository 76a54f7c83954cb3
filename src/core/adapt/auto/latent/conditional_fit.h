// A conditional normal law that passes through Laplace's approximations at some nodes.
#pragma once

#include "core/adapt/auto/latent/laplace.h"

namespace convexis {

// Row i of `u` is the place of slice i, and the first has the most mass. `weight` says how much
// the accuracy near each one matters.
ConditionalNormal fit_conditional(const Leanings& leanings, const Matrix& u,
                                  const std::vector<const Slice*>& slices, const Vector& weight);

// About the Kullback-Leibler divergence between a slice and the law at its place.
double misfit_at(const ConditionalNormal& law, const Vector& u, const Slice& slice);

}  // namespace convexis
