// The first and the later draws of a production. They estimate the same thing, unless the function
// has changed on the way.
#pragma once

#include "core/estimate/answer.h"
#include "core/sample/stage.h"

namespace convexis {

class Halves {
 public:
  // Of `planned` units. Any further ones join the second half.
  explicit Halves(Index planned) : planned_(planned) {}
  // From the fields of a production's state.
  Halves(Index planned, const Record& state);
  void save_into(Record& state) const;

  void add(const Stage& stage, Index unit, const Moments& terms);
  // Their largest difference, in standard errors of a normal law. NaN if either is too small.
  double disagreement(const Problem& problem, const Stage& stage) const;

 private:
  struct Half {
    Moments moments;
    // Sobol points are far more even than independent ones, which only replicates can show.
    Replicates replicates;
  };

  Index planned_;
  Half early_;
  Half late_;
  // False for a state from release 1.0.0, which kept no replicates of the halves.
  bool has_replicates_ = true;
};

}  // namespace convexis
