// A family, an objective and an optimiser together: from one stage's draws to the next proposal.
#pragma once

#include "core/adapt/objectives/target.h"
#include "core/adapt/optimizers/optimizer.h"

namespace convexis::stagewise {

class Learner {
 public:
  // A value, so that a stage which fails half way can leave the old one as it was.
  struct State {
    FamilyPtr iterate;
    Index iterations = 0;
    Record memory;
    Target::State target;
    // The mean of theta over the start and every iterate. Empty unless it is used.
    Vector average;
    // The sum and the number of a posterior's weights.
    double log_total = -kInf;
    double draws = 0;

    Record save() const;
  };

  // `options` are the fields of the R method.
  Learner(const Problem& problem, const Law& start, const Record& options, bool self_normalised);

  // From a null record, the state at the start.
  State load(const Record& saved) const;
  FamilyPtr load_member(const Record& saved) const { return make_family(saved, freedom_); }
  const Target& target() const { return target_; }
  bool averages() const { return averages_; }

  // `draws` came from state.iterate, and `own` is the answer from them alone. They are borrowed,
  // and are as they were on return.
  void learn(Draws& draws, const Vector& log_target, const Answer& own, const Answer& guide,
             std::uint64_t key, State& state) const;

 private:
  void step(Draws& draws, const Vector& log_target, std::uint64_t key, State& state) const;

  Freedom freedom_;
  FamilyPtr start_;
  Domain domain_;
  Target target_;
  ObjectivePtr objective_;
  OptimizerPtr optimizer_;
  bool averages_;
  // 1 for the plain mean. With p, iterate t counts about as t^(p - 1), to forget the start.
  double average_power_;
  // Whether the printed gradients are for the posterior over its evidence so far.
  bool rescales_;
};

}  // namespace convexis::stagewise
