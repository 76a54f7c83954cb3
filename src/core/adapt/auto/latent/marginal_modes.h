// The other modes of Laplace's marginal density: at the user's starts, at mirror images of the
// first mode, and among draws from the prior.
#pragma once

#include "core/adapt/auto/latent/clues.h"
#include "core/adapt/auto/latent/laplace.h"
#include "core/adapt/auto/search/ascent.h"

namespace convexis {

// The heaviest comes first. Returns none if two of them differ in the latent parameters alone,
// since one normal law cannot serve both.
std::vector<Mode> marginal_modes(Laplace& laplace, const Mode& first, const HierarchyClues& clues,
                                 Index reserve);

// The slice at a mode that climb_marginal() returned.
const Slice& slice_of(const Laplace& laplace, const Mode& mode);
// A squared distance, in standard deviations, that no nearly normal law reaches.
double far_from_mode(Index dim);

}  // namespace convexis
