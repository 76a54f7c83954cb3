// One round of fitting: every fitter has its turn, and the solver weighs what they offer.
#pragma once

#include "core/adapt/auto/fit/fitter.h"

namespace convexis {

class Proposer {
 public:
  Proposer(Knowledge& known, const Evaluator& evaluator, const Budget& budget);

  // The findings as they are, with no fit and no weights.
  Library try_findings();
  Library propose(bool is_last);

  const Model& model() const { return model_; }
  // The sample of the target that the last round was fitted to.
  const WeightedSample& sample() const { return sample_; }
  // How many rounds in a row have shown that more draws promise little.
  int quiet_rounds() const { return quiet_rounds_; }
  // Makes a component of each finding that has none yet. Returns whether there were any.
  bool adopt_findings();

 private:
  // Lets the explorers see the mixture.
  void publish();
  Library collect(const Round& round) const;
  bool is_quiet(Index components_before, double fitted_share) const;

  Knowledge& known_;
  const Evaluator& evaluator_;
  const Budget& budget_;
  Fitters fitters_;
  Model model_;
  WeightedSample sample_;
  Index adopted_ = 0;
  int quiet_rounds_ = 0;
};

}  // namespace convexis
