// The history of a run: a row for each stage and entry of the answer.
#pragma once

#include <vector>

#include "core/estimate/answer.h"

namespace convexis {

class Trace {
 public:
  // `running` is the answer so far, and `own` the one from this stage's `draws` alone.
  void add(bool warm_up, double evaluations, const Answer& running, const Answer& own, double draws,
           const Vector& term_ess);
  Index stages() const { return stages_; }
  // Only the stages up to the last commit, unless `all`.
  Record save(bool all) const;
  void commit() { committed_ = cells_.size(); }
  void load(const Record& record);

 private:
  static constexpr Index kColumns = 9;
  // Row by row: stage, entry, warm-up, n, estimate, log estimate, log se, log variance, ESS.
  std::vector<double> cells_;
  std::size_t committed_ = 0;
  Index stages_ = 0;
};

}  // namespace convexis
