// The share of a sum that each region holds, with errors from independent groups of draws.
#pragma once

#include "core/support/record.h"

namespace convexis {

class RegionSums {
 public:
  // Draws that are not independent of each other must have the same `replicate`.
  void add(Index replicate, const Vector& log_sums);
  bool empty() const { return log_sums_.size() == 0; }

  struct Shares {
    Vector share;
    Vector se;
  };
  // NaN if every sum is 0. The errors come from the delta method.
  Shares shares() const;

  Record save() const { return empty() ? Record() : Record(log_sums_); }
  static RegionSums load(const Record& record);

 private:
  // A row for each group, and a column for each region.
  Matrix log_sums_;
};

}  // namespace convexis
