// Laws of one coordinate that the host has tabulated, so that the core never calls it back.
#pragma once

#include "core/laws/univariate.h"

namespace convexis {

// A discrete law's table has rising `values` and their `log_mass`. A continuous one's has a `link`,
// and at each knot the normal quantile `u`, the link's `t` and the `slope` dt / du. Its law is that
// of the cubic spline through them, and has no mass outside the two values of u in `reach`.
UnivariatePtr make_table(const Record& table);

// Independent coordinates, each with the one of `tables` that `index` names, counting from 1.
LawPtr make_tabulated(const Record& record);

}  // namespace convexis
