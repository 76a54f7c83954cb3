// A smooth one-to-one map that straightens a curved or skewed target, and laws bent by its inverse.
#pragma once

#include <vector>

#include "core/laws/law.h"

namespace convexis {

// First y = (x - centre) matrix, with points in rows. Then one of:
//
//   skew   y_j becomes the z_j with y_j = z_j + skew_j (sqrt(9 + z_j^2) - 3), for |skew_j| < 1
//   tail   y_j becomes sinh(asinh(3 (p - 1) y_j) / p) for p = tail_j > 1, which shortens its tails
//   pivot  with t = y_0, y_j becomes (y_j - bend(j, 0) - bend(j, 1) t - bend(j, 2) t^2)
//          exp(-bend(j, 3) t - bend(j, 4)), which straightens a banana and a funnel
struct WarpLayer {
  // Saved layers rely on this value.
  static constexpr double kUnstatedReach = 7;

  Vector centre;
  Matrix matrix;
  Vector skew;
  Matrix bend;
  Vector tail = {};
  // Beyond this size of t the bend stops growing, so that heavy tails cannot overflow.
  double reach = kUnstatedReach;
};

// The greatest skew that a fit may give.
inline constexpr double kMostSkew = 0.95;

// Gives a layer all the reach that its flare allows. No draw follows a narrow ridge beyond the
// reach, and a lattice's error can be far below the mass that lies there.
void extend_reach(WarpLayer& layer);

class Warp {
 public:
  explicit Warp(std::vector<WarpLayer> layers);
  explicit Warp(const Record& record);

  // Returns z(x), and adds the log of the Jacobian |dz / dx| to log_jacobian.
  Matrix straighten(const MatrixView& x, VectorSlot log_jacobian) const;
  void bend(MatrixSlot z) const;
  const std::vector<WarpLayer>& layers() const { return layers_; }
  bool same_as(const Warp& other) const;
  Record describe() const;

 private:
  std::vector<WarpLayer> layers_;
  std::vector<Matrix> inverses_;
  double log_volume_ = 0;
};

using WarpPtr = std::shared_ptr<const Warp>;

// Null if there are no layers.
WarpPtr warp_of(std::vector<WarpLayer> layers);

// The law of x when z(x) follows `base`.
class Warped final : public Law {
 public:
  Warped(LawPtr base, WarpPtr warp) : base_(std::move(base)), warp_(std::move(warp)) {}
  Index dim() const override { return base_->dim(); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;
  // Where z is lost in the rounding of x. Far out, bends that feed each other press a law into a
  // sheet that is thinner than the gap between doubles.
  void mark_blurred(const MatrixView& x, VectorSlot marks) const override;

  const Law& base() const { return *base_; }
  const Warp& warp() const { return *warp_; }

 private:
  LawPtr base_;
  WarpPtr warp_;
};

// The law itself if the warp is null.
LawPtr warped_law(LawPtr base, WarpPtr warp);
LawPtr make_warped(const Record& record);

}  // namespace convexis
