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
  // Whether the next round will only check the fit on new draws, and polish it.
  bool is_checking() const;
  // Whether the last round was such a check, and the fit failed it.
  bool is_surprised() const { return is_surprised_; }
  // Makes a component of each finding that has none yet. Returns whether there were any.
  bool adopt_findings();

 private:
  struct Seat {
    FitterPtr fitter;
    // A rival whose laws earned next to no weight sits out until there is news.
    bool is_resting = false;
    // Where its laws stand in the last library.
    Rows members = {};
  };

  // Lets the explorers see the mixture.
  void publish();
  void stir();
  Library collect(const Round& round);
  Library weighed(const Round& round);
  void rest_idle_rivals(Library& library);
  bool is_quiet(Index components_before, double fitted_share) const;

  Knowledge& known_;
  const Evaluator& evaluator_;
  const Budget& budget_;
  std::vector<Seat> seats_;
  Model model_;
  WeightedSample sample_;
  Index adopted_ = 0;
  int quiet_rounds_ = 0;
  bool is_surprised_ = false;
  // The rivals' part of the last library.
  double rivals_share_ = 0;
};

}  // namespace convexis
