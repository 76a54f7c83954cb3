// He and Owen's (2014) problem (16), for one integrand or several:
//
//   minimise    sum_k or max_k  of  term_weights[k] (f_k - offsets[k]),
//   where       f_k = sum_i (y[i, k] - x[i, ] beta[, k])^2 / (z[i, ] alpha),
//   subject to  alpha >= lower and sum(alpha) = 1.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/support/types.h"

namespace convexis {

enum class Combine { kSum, kMax };

struct MixtureOptions {
  Vector lower;  // one floor per component; their sum must not exceed 1
  Combine combine = Combine::kSum;
  Vector term_weights;  // positive; empty means 1
  // Turns the mean squares f_k into variances, which matters to the maximum; empty means 0.
  Vector offsets;
  // Stop once the gap is at most this share of the objective, taken without the offsets.
  double tolerance = 1e-6;
  int max_iterations = 200;
  // Called often, within every long step. It may throw to abandon the solve.
  std::function<void()> poll;
};

struct MixtureIteration {
  double objective;
  double gap;
  double barrier;
  double step;
};

struct MixtureSolution {
  Vector alpha;
  Matrix beta;  // a column per integrand
  Vector dual;  // the weight of each integrand at the optimum; sums to 1
  double objective;
  // The certificate: no feasible point has an objective below objective - gap * |scale|, where
  // scale is the objective without the offsets.
  double gap;
  std::string status;  // "converged", "max_iterations" or "stalled"
  std::vector<MixtureIteration> iterations;
};

// x may have no columns. Throws Error if the floors are infeasible or the data are invalid.
MixtureSolution solve_mixture_weights(const MatrixView& y, const MatrixView& z, const MatrixView& x,
                                      const MixtureOptions& options);

}  // namespace convexis
