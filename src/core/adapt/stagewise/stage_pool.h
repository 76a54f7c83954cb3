// The stages that count towards the estimate, with the weights that combine them.
#pragma once

#include <array>

#include "core/adapt/stagewise/combination.h"
#include "core/adapt/stagewise/stage_terms.h"
#include "core/estimate/diagnostics.h"

namespace convexis::stagewise {

class StagePool {
 public:
  StagePool() = default;
  explicit StagePool(const Record& saved);
  Record save() const;

  bool empty() const { return stages_ == 0; }
  Index stages() const { return stages_; }
  double draws() const;
  // A size below this is not among the largest, in a stage of this weight.
  Vector log_floor(double weight) const { return checks_.log_floor.array() - std::log(weight); }

  // For a weight that was fixed before the stage was drawn.
  void add(const Tally& stage, double weight);
  // For Delyon and Portier's (2018) weights. Returns the stage's weight as it now stands.
  double add_rated(Tally stage, const Evenness& weights);

  Estimate estimate() const;
  Evidence evidence(const StageTerms& stage_terms, const Terms& terms) const;

 private:
  struct Rated : Tally {
    Evenness weights;
  };
  // The mean of (w / evidence - 1)^2, whose inverse is a rated stage's weight.
  double rate(const Evenness& weights, double draws) const;
  std::vector<Summand> summands() const;
  void allow_for_bias(std::vector<Summand> summands, Estimate& estimate) const;

  Index stages_ = 0;
  Index terms_ = 0;
  // The first rated stages. They are kept apart, since their weights follow the evidence.
  std::vector<Rated> rated_;
  // The rest, in order of time. The first holds between a quarter and a half of the draws.
  std::array<WeightedSums, 3> fixed_;
  Checks checks_;
  // The mean of w, each stage counting by its effective draws so that a lost one hardly does.
  double log_evidence_ = -kInf;
  double effective_draws_ = 0;
  double log_recent_variance_ = 0;
};

}  // namespace convexis::stagewise
