// The density that a proposal is measured against.
//
// It is either the nominal law or posterior itself, or the proposal of least variance: that density
// times the root of sum_k dual[k] weight[k] (f_k - centre_k)^2. The centre is the estimate so far
// if the estimate is self-normalised (Ryu 2016, section 4.2), and otherwise 0.
#pragma once

#include "core/adapt/criterion.h"
#include "core/estimate/answer.h"
#include "core/sample/stage.h"

namespace convexis::stagewise {

class Target {
 public:
  // What a run carries from stage to stage.
  struct State {
    // The weight of each output in the saddle function. Empty unless the largest variance counts.
    Vector dual;
    // The level that stands in for the threshold of a rare event until it is reached.
    double level = -kInf;

    Record save() const { return Record().set("dual", dual).set("level", level); }
  };

  // `options` are the fields of the R method.
  Target(const Problem& problem, const Record& options, bool self_normalised);

  State load(const Record& saved) const;
  bool is_density() const { return is_density_; }
  bool is_raising(const State& state) const {
    return elite_ > 0 && state.level < problem_.thresholds[0];
  }
  // Lifts the level to the score that the elite share of the draws reach.
  void raise_level(const Draws& draws, State& state) const;

  // `guide` is the answer so far, or this stage's if there is none.
  Vector log_density(const Draws& draws, const Answer& guide, const State& state) const;
  // A step up the saddle function (Ryu 2016, section 5.2). `own` comes from this stage's draws.
  void update_dual(const Answer& own, double draws, const Answer& guide, Index iteration,
                   State& state) const;

 private:
  // The log of the factor on each output's variance.
  Vector log_weights(const Answer& guide) const;

  const Problem& problem_;
  Criterion criterion_;
  bool centred_;
  bool is_density_;
  double elite_;
  Record dual_step_;
  double decay_;
  bool entropic_;
};

}  // namespace convexis::stagewise
