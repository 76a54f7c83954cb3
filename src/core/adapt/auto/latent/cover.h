// Spreads Laplace's approximations over all the mass of the parameters that are not latent, until
// a law through them predicts new ones well.
#pragma once

#include "core/adapt/auto/latent/laplace.h"
#include "core/adapt/auto/search/ascent.h"

namespace convexis {

struct Cover {
  // In the coordinates that whiten the first mode.
  ConditionalNormal law;
  // False if the law was still far off, at places that have mass, when the allowance ran out.
  bool is_complete;
};

// The oracle keeps `reserve`. `total` is the budget that is left for the whole run, from which the
// price of a node follows.
Cover cover_marginal(Laplace& laplace, const std::vector<Mode>& modes, Index reserve, Index total,
                     std::uint64_t key);

}  // namespace convexis
