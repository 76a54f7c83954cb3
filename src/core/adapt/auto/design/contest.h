// The optimiser minimises the variance of independent draws. Sobol points reward smoothness as
// well, and on a smooth function of few variables one plain law can beat the best mixture by orders
// of magnitude. Reflected pairs and lattices can do the same, or raise the variance. No formula
// says when, so short pilots decide.
#pragma once

#include "core/adapt/auto/design/final_design.h"

namespace convexis {

// What the pilots would usually cost. 0 if there are to be none.
Index contest_cost(const Knowledge& known, const Evaluator& evaluator, const Budget& budget);

// The `holder`, or a rival that clearly beats it.
Design contest(const Design& holder, const Knowledge& known, const Model& model,
               const RegionMap& regions, const Evaluator& evaluator, const Budget& budget);

}  // namespace convexis
