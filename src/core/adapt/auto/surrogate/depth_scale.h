// How rare a value of a score is, on the way to a level: the distance in sd of a plane beyond which
// lies the same probability. That is free of the score's units. It rises to a little beyond the
// level's own. Short of the median, where a score may have a floor, it falls in a straight line.
#pragma once

#include "core/numerics/weighted_tail.h"
#include "core/sample/surrogate.h"

namespace convexis {

class DepthScale {
 public:
  // From the level's stake in a weighted sample, and the scaled values that are forecast there.
  DepthScale(const ValueScale& scale, const Stake& stake, const Vector& scaled,
             const Vector& log_weight);

  Vector of(const Vector& scaled) const;

 private:
  ValueScale scale_;
  double way_;
  WeightedTail tail_;
  double median_;
  // The rise from the median to a depth of 1.
  double unit_;
  double log_least_;
};

}  // namespace convexis
