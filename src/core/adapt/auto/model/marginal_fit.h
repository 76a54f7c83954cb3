// The product of a sample's marginal laws, as a tilt of the standard normal law.
//
// It holds many like regions at once. Where k of n parts must fail, or one of n heavy-tailed terms
// must be huge, each marginal is the nominal law with a step up at a threshold.
#pragma once

#include <vector>

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/tilted.h"

namespace convexis {

struct Histograms {
  // The weights sum to 1.
  Histograms(const Matrix& u, const Vector& weight);

  // A column for each coordinate.
  Matrix shares;
  // The effective number of points.
  double count;
};

struct MarginalFit {
  std::vector<Cells> cells;
  std::vector<Vector> log_tilt;
  // How many numbers were taken from the sample.
  double parameters = 0;
  bool has_steps = false;
};

// Alike coordinates share one marginal. Its log tilt is a sum of steps, a line and a parabola, of
// which it has only those that stand out from the noise.
MarginalFit fit_marginals(const Histograms& seen);
// The same with all coordinates taken to be alike.
MarginalFit fit_common_marginal(const Histograms& seen);

}  // namespace convexis
