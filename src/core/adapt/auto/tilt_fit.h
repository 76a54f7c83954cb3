// Exponential tilting of each coordinate within its nominal law's own family.
#pragma once

#include <vector>

#include "core/adapt/auto/pool.h"
#include "core/laws/tilted.h"

namespace convexis {

class TiltFitter {
 public:
  // Applies to a product of two or more univariate laws that are not all normal.
  explicit TiltFitter(const LawPtr& nominal);
  bool applies() const { return !coordinates_.empty(); }
  // The tilt whose mean of each x matches the sample's.
  LawPtr fit(const Sample& sample) const;

 private:
  struct Coordinate {
    Cells cells;
    // x in each cell, scaled to a nominal mean of 0 and variance of 1.
    Vector statistic;
  };
  static Coordinate tabulate(const Law& law);

  std::vector<Coordinate> coordinates_;
};

}  // namespace convexis
