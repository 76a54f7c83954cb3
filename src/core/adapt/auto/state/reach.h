// A simulator is apt to fail far out, and a run there is wasted. So on the budgets that a slow one
// has, draws keep to the ball beyond which the nominal law has next to nothing of the answer.
#pragma once

#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

// The log of the share of the answer that may lie out of reach. It falls to -Inf as the budget
// grows.
double log_share_out_of_reach(Index total);

// Whether the function has had only one value, and so shows no way to go.
bool is_flat(const Pool& pool);
// How far out a search may evaluate. It may be infinite.
double reach_of_searches(const Knowledge& known);

// Whether the mass of a mean or a shortfall runs from the middle to far beyond the rim, with too
// few draws to show that it ever ends.
bool may_have_no_end(const Knowledge& known);

// The laws, with each that would stray confined. The nominal law and the user's own stay as they
// are, so a mixture of them all still covers the whole space.
std::vector<LawPtr> kept_in_reach(const Knowledge& known, std::vector<LawPtr> laws);

}  // namespace convexis
