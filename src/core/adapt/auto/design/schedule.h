// How many draws each round of the warm-up gets, and when the rounds end.
#pragma once

#include <optional>

#include "core/adapt/auto/fit/proposer.h"

namespace convexis {

struct RoundPlan {
  Index size;
  // The share of the draws that is spent on learning, whatever the solver's weights say.
  double curiosity;
  // Whether the findings are drawn from as they are, with no fit.
  bool is_trial = false;
};

class Schedule {
 public:
  Schedule(const Knowledge& known, const Proposer& proposer, const Evaluator& evaluator,
           const Budget& budget);

  // The draws that try the findings before wide draws, which know less, can move them.
  std::optional<RoundPlan> trial();
  std::optional<RoundPlan> next();

 private:
  bool is_seeded() const;
  bool follows_ridges() const;
  bool has_settled() const;
  bool is_lost() const;

  const Knowledge& known_;
  const Proposer& proposer_;
  const Evaluator& evaluator_;
  const Budget& budget_;
  Index smallest_;
  Index size_;
  Index rounds_ = 0;
  // What the final design's contest will need.
  Index reserve_ = 0;
};

}  // namespace convexis
