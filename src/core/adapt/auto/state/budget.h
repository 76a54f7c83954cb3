// How many evaluations each phase of the warm-up may spend.
#pragma once

#include "core/support/types.h"

namespace convexis {

class Run;

// Fewer would leave the error next to unknown.
inline constexpr Index kLeastFinalDraws = 13;

class Budget {
 public:
  // `total` covers the warm-up and the final draws.
  Budget(const Run& run, Index total);
  // A budget that starts now, for one of several warm-ups. Its limit is at most the share `reach`
  // of what they may all still spend.
  Budget part(Index total, double reach) const;

  Index total() const { return total_; }
  Index spent() const;
  // What the warm-up should spend, and what it may if it has not yet found the target.
  Index allowance() const { return allowance_; }
  Index limit() const { return limit_; }

  // What a search may spend: one in `parts` of what the allowance has left, or more if it has
  // `needed` of more. A search learns more from an evaluation than a draw does, so it has the first
  // call on them.
  Index grant(Index parts, Index needed = 0) const;
  // The size of a stage of exploring draws.
  Index survey_size() const;
  // The fewest draws that a round should have now.
  Index least_round() const;

  // A search of this cost leaves the rounds at least half of their share.
  void allow_for(Index cost);
  // After a search that has found more: the rounds get a third of their share at least.
  void allow_for_search();

 private:
  const Run& run_;
  Index first_evaluation_;
  Index total_;
  Index allowance_;
  Index limit_;
  Index least_round_ = 0;
};

}  // namespace convexis
