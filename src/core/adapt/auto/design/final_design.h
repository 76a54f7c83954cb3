// The choice of the final proposal, and of its points.
#pragma once

#include "core/adapt/auto/fit/proposer.h"

namespace convexis {

inline constexpr Index kLargestUnit = 4096;
// A mixture must seem to divide plain sampling's variance by this much. It is judged on the draws
// that it was fitted to, and its strata and its noise cost something too.
inline constexpr double kWorthwhileGain = 2;

// How many replicates a final stage of n points has, if each would like `least_unit` of them.
Index replicates_for(Index n, Index least_unit = 0);
// Gives a stage its units for n points, with a stratum and a control variate for each law.
void lay_out(Stage& stage, const std::vector<LawPtr>& laws, const Vector& weights, Index n,
             Index replicates, bool is_sobol);

// How many times the nominal law's variance is the last library's. Inf unless the event is
// frequent.
double gain_on_plain(const Knowledge& known);

// What the pilots that choose between rival designs would cost.
Index contest_cost(const Knowledge& known, const Evaluator& evaluator, const Budget& budget);

// Makes the last fit, and returns a stage that will use the rest of the budget.
Stage final_design(const Knowledge& known, Proposer& proposer, const Evaluator& evaluator,
                   const Budget& budget);

}  // namespace convexis
