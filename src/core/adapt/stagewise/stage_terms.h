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

class StageTerms {
 public:
  // With `rated`, the moments end with a further column: the weight w by which Delyon and Portier
  // (2018) rate a stage.
  StageTerms(const Problem& problem, bool self_normalised, bool rated)
      : problem_(problem), self_normalised_(self_normalised), rated_(rated) {}

  // Whether the sampler's own moments and checks are the tally.
  bool are_samplers() const { return !self_normalised_ && !rated_; }
  // Centres for the terms, which keep a ratio's error from being lost in rounding.
  Terms centre_on(const Draws& draws) const;
  // `log_rating` is the log of w. A size below `log_floor` is known not to be among the largest.
  Tally tally(Batch& batch, const Terms& terms, const Vector& log_rating,
              const Vector& log_floor) const;
  Answer answer(Estimate estimate, const Terms& terms) const;

 private:
  const Problem& problem_;
  bool self_normalised_;
  bool rated_;
};

}  // namespace convexis::stagewise
