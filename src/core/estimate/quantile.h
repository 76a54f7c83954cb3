// A tail quantile and its expected shortfall, from tail probabilities at fixed thresholds.
// Fixing the thresholds in the warm-up lets the final draws stream like any others.
#pragma once

#include "core/estimate/estimate.h"
#include "core/problem/problem.h"

namespace convexis {

// The score whose weighted upper tail has this log probability, in a sample of log weights.
double weighted_tail_quantile(const VectorView& score, const VectorView& log_weight, double log_p);

// Thresholds around the quantile, closest near it, from a weighted sample.
Terms quantile_terms(const VectorView& score, const VectorView& log_weight, double probability);

struct QuantileEstimate {
  double quantile;
  double shortfall;
  // The quantile's error is `slope` times that of this term.
  Index term;
  double slope;
  bool outside;
};

QuantileEstimate estimate_quantile(const Terms& terms, double probability,
                                   const Estimate& estimate);

}  // namespace convexis
