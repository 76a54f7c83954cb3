// An increasing map for each of many standard normal variables, which shifts, scales and skews it,
// and lengthens its tails.
#pragma once

#include "core/support/types.h"

namespace convexis {

// Up to `reach` from 0, variable j goes to the sum over n < 4 of coefficients(j, n) times the n-th
// Hermite polynomial. Further out the slope keeps growing, so that the tails are exponential.
struct Reshaping {
  static constexpr Index kTerms = 4;
  // The identity within a reach that one draw in ten leaves, in any of its variables.
  static Reshaping plain(Index size);

  // Shrinks the bends of each map until it rises steadily.
  void keep_rising();
  // Maps the columns of w in place, and adds to `log_slope` the log of the Jacobian.
  void apply(MatrixSlot w, VectorSlot log_slope) const;
  void undo(MatrixSlot w) const;
  // The first and second derivatives of map j, at points within the reach.
  Vector slope(Index j, const VectorView& w) const;
  Vector bend(Index j, const VectorView& w) const;

  Matrix coefficients;
  double reach = 0;
};

// The Hermite polynomials of degrees `first` to first + 3, in columns.
Matrix hermite_columns(const VectorView& w, Index first);

}  // namespace convexis
