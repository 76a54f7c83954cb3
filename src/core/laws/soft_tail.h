// The standard normal law beyond an edge, with an exponential skirt before it.
//
// Its density is in proportion to phi(t) for t >= edge, and to phi(edge) exp(slope (t - edge))
// below. Each point has an edge of its own.
#pragma once

#include "core/support/types.h"

namespace convexis {

// A further edge is taken to lie here, where the normal tail is still a double.
inline constexpr double kFarthestSoftEdge = 33;

class SoftTail {
 public:
  SoftTail(const VectorView& edges, double slope);

  // Turns uniform numbers into draws.
  void place(VectorSlot p) const;
  // The log of the density over the standard normal one.
  Vector log_ratio(const VectorView& t) const;

 private:
  Vector edges_;
  double slope_;
  // The masses beyond each edge and in its skirt.
  Vector tail_;
  Vector skirt_;
};

// phi(z) / P(Z > z), which is also the mean of a standard normal beyond z.
Vector normal_hazards(const VectorView& z);

}  // namespace convexis
