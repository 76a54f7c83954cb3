// A law that stays within a polyhedron of the user's inputs, in standard normal space.
//
// Each face has a pivot, the last of its coordinates to be drawn. That one is the standard normal
// law cut off where the face would be crossed, as in Genz's (1992) method for normal probabilities.
#pragma once

#include <vector>

#include "core/laws/law.h"

namespace convexis {

struct Polyhedron {
  // Column j holds input j at even steps of u_j, from -kTableReach to kTableReach. It is
  // interpolated by lines, and must not fall.
  Matrix inputs;
  // Face k is slopes.col(k)' x >= levels[k].
  Matrix slopes;
  Vector levels;
};

inline constexpr double kTableReach = 8;

class Cornered final : public Law {
 public:
  // `pivots[k]` is the pivot of face k. They are drawn in the order in which they first appear, and
  // the faces of one pivot are neighbours whose slopes along it have one sign. `base` must be
  // standard normal in the pivots, and independent of the rest there.
  Cornered(Polyhedron shape, std::vector<Index> pivots, LawPtr base);

  Index dim() const override { return base_->dim(); }
  void draw(Source& source, MatrixSlot u) const override;
  void log_density(const MatrixView& u, VectorSlot out) const override;
  Record describe() const override;

 private:
  Vector input(Index j, const VectorView& u) const;
  Matrix inputs(const MatrixView& u) const;
  // The faces of one pivot, from `first` to before `end`, ask that `way` times its u be at least
  // this.
  Vector least_place(const Matrix& x, Index first, Index end, double way) const;
  Index end_of_pivot(Index first) const;

  Polyhedron shape_;
  std::vector<Index> pivots_;
  LawPtr base_;
};

LawPtr make_cornered(const Record& record);

}  // namespace convexis
