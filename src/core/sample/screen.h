// Sampling in two phases, for a function that is dear. A unit draws many candidates, and a
// surrogate forecasts the terms at all of them. The function is then evaluated at a few, picked
// with known chances, and their weighted differences from the forecast are added to its mean. That
// is unbiased whatever the surrogate says (Horvitz and Thompson, 1952).
#pragma once

#include "core/sample/stage.h"
#include "core/sample/surrogate.h"
#include "core/support/rows.h"

namespace convexis {

struct Screen {
  Record save() const;
  // Throws unless it suits the stage.
  static Screen load(const Record& record, const Stage& stage);

  Surrogate surrogate;
  // How many of a unit's candidates come from each component of the stage's proposal.
  std::vector<Index> counts;
  // The forecast terms are multiplied by this.
  double trust = 1;
};

// Some rows of a screened unit, from their choice to their weighing.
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
