// The terms that a stage adds to the estimate, and the answer that their means give.
//
// They are the problem's own terms. A self-normalised estimate adds the weight itself after them,
// unless the problem is a posterior, whose first term it is already.
#pragma once

#include "core/estimate/answer.h"
#include "core/sample/stage.h"

namespace convexis::stagewise {

struct Tally {
  Moments moments;
  Checks checks;
};

// The mean and the effective number of a stage's weights w.
struct Evenness {
  double log_mean = -kInf;
  double ess = 0;

  // For w = exp(log_density) / q.
  static Evenness of(const Vector& log_density, const Draws& draws);
};

class StageTerms {
 public:
  StageTerms(const Problem& problem, bool self_normalised)
      : problem_(problem), self_normalised_(self_normalised) {}

  // Whether the sampler's own moments and checks are the tally.
  bool are_samplers() const { return !self_normalised_; }
  // Centres for the terms, which keep a ratio's error from being lost in rounding.
  Terms centre_on(const Draws& draws) const;
  // A size below `log_floor` is known not to be among the largest.
  Tally tally(Batch& batch, const Terms& terms, const Vector& log_floor) const;
  Answer answer(Estimate estimate, const Terms& terms) const;

 private:
  const Problem& problem_;
  bool self_normalised_;
};

}  // namespace convexis::stagewise
