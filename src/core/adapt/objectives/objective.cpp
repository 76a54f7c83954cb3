#include "core/adapt/objectives/objective.h"

#include <cmath>

#include "core/support/linalg.h"

namespace convexis::stagewise {

Vector Slope::printed_gradient(const Family& family, const Sample& sample) const {
  return -std::exp(log_factor) * family.score(points.size() > 0 ? points : sample.x, weights);
}

Normalised::Normalised(const Vector& log_weight) {
  const double top = log_weight.maxCoeff();
  weights = exp_of(log_weight, top);
  // Products of smaller weights would be subnormal, and slow.
  weights = (weights.array() + 1e-100) - 1e-100;
  const double total = weights.sum();
  weights *= 1 / total;
  log_total = top + std::log(total);
  ess = 1 / weights.squaredNorm();
}

ObjectivePtr make_objective(const Record& options) {
  return options["name"].text() == "moments" ? make_moment_matching(options)
                                             : make_divergence(options);
}

}  // namespace convexis::stagewise
