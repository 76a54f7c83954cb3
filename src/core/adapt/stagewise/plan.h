// How large each stage is, and how much it counts.
//
// Whether a stage counts is settled before it is drawn, since a rule that looked at its own draws
// would bias the estimate.
#pragma once

#include "core/run/run.h"

namespace convexis::stagewise {

class Plan {
 public:
  // The progress of the automatic warm-up.
  struct WarmUp {
    bool over = false;
    // The highest effective share of any stage, and the draws of the stages that fell short of it.
    double best_share = 0;
    double stalled_draws = 0;

    Record save() const;
    static WarmUp load(const Record& record);
    // Takes in a stage of this size, whose weights had this effective size.
    void observe(double ess, Index size);
  };

  // `options` are the fields of the R method.
  explicit Plan(const Record& options);

  bool is_rated() const { return combine_ == "weighted"; }
  bool is_last_alone() const { return combine_ == "last"; }
  bool has_automatic_warm_up() const { return warm_up_ < 0; }

  // Stages are numbered from 1. The size is 0 if no further stage is worth running.
  Index size(const Run& run, Index stage, bool has_estimate) const;
  // A stage that aims at a lower level than the threshold is always warm-up, while there is time.
  bool is_warm_up(const Run& run, Index stage, const WarmUp& automatic, bool raising) const;
  // The weight of each of the stage's draws, unless it is rated.
  double weight(Index stage) const;

 private:
  Vector batch_;
  std::string combine_;
  Record weights_;
  // Negative for the automatic one.
  Index warm_up_;
};

}  // namespace convexis::stagewise
