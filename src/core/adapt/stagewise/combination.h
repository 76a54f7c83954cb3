// A weighted mean of the draws of several stages, and its error.
//
// With a weight a_t on each draw Z of stage t, the estimate is I = sum a Z / sum a. Its variance is
// taken from sum a^2 (Z - I)^2, which for equal weights is Ryu's (2016, section 6.3) unbiased one.
#pragma once

#include <vector>

#include "core/estimate/estimate.h"

namespace convexis::stagewise {

// Any number of stages whose weights are fixed.
struct WeightedSums {
  double draws = 0;
  // Each draw counts a times in the one, and a^2 times in the other.
  Moments by_weight;
  Moments by_square;

  static WeightedSums of(const Moments& stage, double weight);
  void merge(const WeightedSums& other);
  Record save() const;
  static WeightedSums load(const Record& record);
};

// Sums, or one stage with a weight, as seen by combine().
struct Summand {
  Summand(const WeightedSums& sums)  // NOLINT(google-explicit-constructor)
      : by_weight(&sums.by_weight), by_square(&sums.by_square), draws(sums.draws) {}
  Summand(const Moments& stage, double stage_weight)
      : by_weight(&stage), by_square(&stage), draws(stage.n), weight(stage_weight) {}

  const Moments* by_weight;
  const Moments* by_square;
  double draws;
  double weight = 1;
};

struct Combination {
  // Of the first `terms` terms. It is empty if there are no summands.
  Combination(const std::vector<Summand>& summands, Index terms, bool with_moments = false);
  // The weighted mean alone, in these units.
  static Vector mean(const std::vector<Summand>& summands, const Vector& log_scale);

  Estimate estimate;
  // The sum of the draws' weights, and their number.
  double total = 0;
  double draws = 0;
  // If asked for: of the terms times their weights, those being scaled to a mean of 1.
  Moments moments;
};

}  // namespace convexis::stagewise
