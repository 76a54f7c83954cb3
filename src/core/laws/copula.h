// Marginal laws joined by the copula of a normal or t law.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The record holds `base`, a normal or t law with unit scales; for a t law `margin`, the law of one
// of its coordinates; and for each coordinate the `index` of its marginal among `laws`. The margin
// and the marginals have exact transports. If `has_density` is false, as with a discrete marginal,
// the log density is the one relative to itself, as for a singular law.
LawPtr make_copula(const Record& record);

// The normal or t law behind a copula, and any other law as it is.
const Law& without_marginals(const Law& law);

}  // namespace convexis
