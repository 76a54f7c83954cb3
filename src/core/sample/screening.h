// Some rows of a unit that has a Screen, from their choice to their weighing.
#pragma once

#include "core/sample/stage.h"
#include "core/support/rows.h"

namespace convexis {

class Screening {
 public:
  // Sets `draws` to the rows from `begin` to `end`. Their log_q includes the chance of being
  // picked.
  Screening(const Problem& problem, const Stage& stage, Index unit, Index begin, Index end,
            Draws& draws);
  // Sets the sums of a batch whose draws have been given their values and these terms.
  void weigh(const Matrix& terms, Batch& batch) const;

 private:
  const Problem& problem_;
  const Stage& stage_;
  // With the forecast values, and the terms that are expected.
  Draws candidates_;
  Matrix expected_;
  Rows picked_;
};

}  // namespace convexis
