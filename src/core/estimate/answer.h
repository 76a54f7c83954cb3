// From the means of the terms to the quantities that the user asked for.
#pragma once

#include "core/estimate/estimate.h"
#include "core/problem/problem.h"

namespace convexis {

// One entry for each output or event; for a posterior, then the log evidence; for quantiles, each
// of them and then each expected shortfall. The logs hold what the numbers themselves may be too
// small for.
struct Answer {
  Vector value;
  Vector log_value;  // of the absolute value
  Vector log_se;
  Vector df;
  Matrix correlation;
  // For each entry, the term whose diagnostics speak for it.
  std::vector<Index> term;
  // The log of how far the entry moves for each unit that the mean of that term does.
  Vector log_gain;
  // The quantiles that fell outside the thresholds that were tracked.
  std::vector<Index> outside;

  bool empty() const { return value.size() == 0; }
  Index size() const { return value.size(); }
  // The log of the half-width of the 95% interval.
  double log_half_width(Index i) const;
};

// Ratios and quantiles get their errors by the delta method.
Answer make_answer(const Problem& problem, const Terms& terms, const Estimate& estimate);

// The largest difference between two independent answers, in standard errors. An entry whose error
// is NaN in either is passed over.
double discrepancy(const Answer& a, const Answer& b);

}  // namespace convexis
