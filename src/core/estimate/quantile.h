// Tail quantiles and their expected shortfalls, from tail probabilities at fixed thresholds.
// Fixing the thresholds in the warm-up lets the final draws stream like any others.
#pragma once

#include "core/estimate/estimate.h"
#include "core/numerics/weighted_tail.h"
#include "core/problem/problem.h"

namespace convexis {

// Scores with the logs of weights that sum to the probability of any set of them.
struct ScoreSample {
  Vector score;
  Vector log_weight;
};

// Thresholds around each quantile, closest near it, from a sample for each. Quantiles that lie
// close together share thresholds.
Terms quantile_terms(const std::vector<const ScoreSample*>& samples, const Vector& probabilities);

struct QuantileEstimate {
  double quantile;
  double shortfall;
  // The quantile's error is `slope` times that of this term.
  Index term;
  double slope;
  bool outside;
  // The shortfall's error is that of the excess, and this multiple of that of the term `crossed`,
  // both over the probability.
  Index crossed;
  double moved;
};

// The quantile with the number `level` among those that the terms were made for.
QuantileEstimate estimate_quantile(const Terms& terms, Index level, double probability,
                                   const Estimate& estimate);

}  // namespace convexis
