// A rising map from a function's values to a scale on which they vary more evenly.
#pragma once

#include "core/support/record.h"

namespace convexis {

// It is asinh((value - centre) / width), which far from its centre is a logarithm, or a straight
// line. Then it all but closes the gap between two scaled values, if the function jumps over that.
struct ValueScale {
  Vector of(const VectorView& values) const;
  double of(double value) const { return of(Vector::Constant(1, value))[0]; }
  Vector undo(const VectorView& scaled) const;
  // The sum of the logs of its slopes at values outside the gap.
  double log_slope(const VectorView& values) const;

  Record save() const;
  static ValueScale load(const Record& record);

  double centre = 0;
  double width = 1;
  bool is_straight = true;
  double gap_start = 0;
  double gap = 0;
};

}  // namespace convexis
