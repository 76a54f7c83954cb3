// A normal law for many variables z, whose mean and sparse precision vary smoothly with a point u.
//
// With y = z - origin, standard normals w, and sums over the i on which j leans,
//
//   y_j = trend_j(u) + sum anchor_ij y_i + sd_j(u) (w_j + rest_j(u) + sum rest_ij(u) y_i).
//
// Only log sd and the rests are interpolated. Their errors are thus small beside sd_j wherever u
// lies, even deep in a funnel.
#pragma once

#include "core/numerics/radial.h"
#include "core/numerics/sparse_normal.h"
#include "core/support/record.h"

namespace convexis {

struct ConditionalNormal {
  Index size() const { return origin.size(); }
  // Where log sd_j lies in a row of `basis`. It is followed by rest_j, and then each rest_ij.
  Index place(Index j) const { return leanings.starts[j] + 2 * j; }

  // Turns rows w into z, and adds to `log_volume` the log of the Jacobian.
  void colour(const MatrixView& u, MatrixSlot w, VectorSlot log_volume) const;
  // Turns rows z into w.
  void whiten(const MatrixView& u, MatrixSlot z) const;

  Record describe() const;
  static ConditionalNormal load(const Record& record);

  Leanings leanings;
  Vector origin;
  // A column for each variable: the intercept, and then the slope by each coordinate of u.
  Matrix trend;
  Vector anchor;
  // The interpolated numbers at u are mixing(u) times `basis`.
  Radial mixing;
  Matrix basis;
  // Beyond these bounds on u, the law changes no more.
  Vector least;
  Vector most;
};

// Positions as numbers, and back. Throws unless each is a whole number in [0, end).
Record save_positions(const Rows& positions);
Rows load_positions(const Record& record, Index end);

}  // namespace convexis
