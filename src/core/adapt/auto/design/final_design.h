// The choice of the final proposal, and of its points.
#pragma once

#include "core/adapt/auto/design/region_map.h"
#include "core/adapt/auto/fit/proposer.h"

namespace convexis {

inline constexpr Index kLargestUnit = 4096;
// Even points gain from long replicates, and fewer would tell the error too roughly.
inline constexpr Index kFinalReplicates = 16;
// A lattice gains more from its length, and its errors have light tails.
inline constexpr Index kFinalLattices = 13;
// A mixture must seem to divide plain sampling's variance by this much. It is judged on the draws
// that it was fitted to, and its strata and its noise cost something too.
inline constexpr double kWorthwhileGain = 2;

struct Design {
  enum class Points { kSobol, kMirrored, kLattice };

  std::vector<LawPtr> laws;
  Vector weights;
  Points points = Points::kSobol;
};

// Gives a stage its units for n points, with a stratum and a control variate for each law.
void lay_out(Stage& stage, const std::vector<LawPtr>& laws, const Vector& weights, Index n,
             Index replicates, bool is_sobol);
// A stage of the warm-up, or the `final` one.
Stage stage_for(const Design& design, const Knowledge& known, const Evaluator& evaluator, Index n,
                Index replicates, bool final);

struct WeightMoments {
  double second;
  double fourth;
};
// Of the weights that a law would give, relative to their mean, as the pool has it.
WeightMoments log_moments(const Law& law, const Knowledge& known);
// How many times the nominal law's variance is the last library's. Inf unless the event is
// frequent.
double gain_on_plain(const Knowledge& known);

// From the proposer's last `library`, a stage that will use the rest of the budget.
Stage final_design(const Knowledge& known, const Proposer& proposer, const Library& library,
                   const RegionMap& regions, const Evaluator& evaluator, const Budget& budget);

}  // namespace convexis
