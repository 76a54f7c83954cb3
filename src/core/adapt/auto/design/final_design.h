// The choice of the final proposal, and of its points.
#pragma once

#include "core/adapt/auto/fit/proposer.h"

namespace convexis {

// What the pilots that choose between rival designs would cost.
Index contest_cost(const Knowledge& known, const Evaluator& evaluator, const Budget& budget);

// Makes the last fit, and returns a stage that will use the rest of the budget.
Stage final_design(const Knowledge& known, Proposer& proposer, const Evaluator& evaluator,
                   const Budget& budget);

}  // namespace convexis
