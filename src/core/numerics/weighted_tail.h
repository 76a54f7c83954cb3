// A sample in decreasing order of score, with the log of the weight at or above each.
#pragma once

#include <vector>

#include "core/support/types.h"

namespace convexis {

class WeightedTail {
 public:
  WeightedTail(const VectorView& score, const VectorView& log_weight);

  // Where the tail passes this log probability.
  Index place(double log_p) const;
  // The same for a tail that leaves out this log probability.
  Index place_leaving(double log_rest) const;
  double score(Index place) const { return scores_[place]; }
  double quantile(double log_p) const { return score(place(log_p)); }
  // The log of the weight at or above any value.
  double log_tail(double value) const;
  bool is_atom(Index place) const;
  // The nearest place with a lower score if `way` is 1, or a higher if it is -1. -1 if none has.
  Index neighbour(Index place, Index way) const;

 private:
  std::vector<double> scores_;
  std::vector<double> log_tails_;
  // From the lowest score up.
  std::vector<double> log_rests_;
};

// The score whose weighted upper tail has this log probability, in a sample of log weights.
double weighted_tail_quantile(const VectorView& score, const VectorView& log_weight, double log_p);

}  // namespace convexis
