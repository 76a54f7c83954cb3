// A mixture of standard normal laws, each cut down to a half-space with a soft edge.
//
// Part k has the standard normal density times exp(slope_k min(normal_k' u - edge_k, 0)). With a
// steep slope that is the ideal proposal for the half-space, and the mixture is that of Au and Beck
// (2001) for their union. With the edge far beyond the slope it is the plain shift
// N(slope_k normal_k, I). A point costs one product with the normals, however many there are.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// An edge this far beyond the slope cuts off nothing.
inline constexpr double kIdleEdge = 10;

class Ramps final : public Law {
 public:
  // The unit normals are the columns. The weights are positive, and are scaled to sum to 1.
  Ramps(Matrix normals, Vector edges, Vector slopes, Vector weights);

  Index dim() const override { return normals_.rows(); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;

 private:
  // The log of the density over the standard normal one.
  Vector log_ratio(const MatrixView& x) const;
  // The place along its normal at which part k's distribution function is p.
  double quantile(Index k, double p) const;

  Matrix normals_;
  Vector edges_;
  Vector slopes_;
  Vector given_weights_;
  Vector weights_;
  Vector cumulative_;
  // In logs: each part's integral, and the normal tails that its two pieces are cut from.
  Vector log_mass_;
  Vector log_before_;
  Vector log_beyond_;
  // Row k is the unit vector whose reflection takes the first axis to minus way_[k] times normal k.
  Matrix mirrors_;
  Vector way_;
};

// The log of the integral of the standard normal density times one such ramp, for each pair.
Vector ramp_log_mass(const Vector& edges, const Vector& slopes);
// The columns, scaled to unit length. One that is 0 becomes the first axis.
Matrix directions_of(Matrix centres);
// The mixture of N(centre, I) over the columns of `centres`.
LawPtr shifts_law(const Matrix& centres, const Vector& weights);
LawPtr make_ramps(const Record& record);

}  // namespace convexis
