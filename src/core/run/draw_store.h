// The capped store of weighted draws that a fit keeps, for quantiles, resampling and plots.
#pragma once

#include <deque>

#include "core/sample/stage.h"

namespace convexis {

class DrawStore {
 public:
  explicit DrawStore(Index capacity = 0) : capacity_(capacity) {}

  Index room() const { return capacity_ - size_; }
  // Keeps as many of the draws as there is room for, evenly spread so that strata keep their
  // shares. `log_factor` multiplies their weights.
  void add(const Problem& problem, const Draws& draws, double log_factor = 0);
  // The same, after dropping the oldest draws to make room.
  void add_latest(const Problem& problem, const Draws& draws, double log_factor = 0);

  // The fields x, log_weight and values. A posterior with no f has no values.
  Record save() const;
  void load(const Record& record);

 private:
  Index capacity_;
  Index size_ = 0;
  // Only x, values and log_base, which holds the log weight.
  std::deque<Draws> parts_;
};

}  // namespace convexis
