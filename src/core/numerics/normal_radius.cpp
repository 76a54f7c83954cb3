#include "core/numerics/normal_radius.h"

#include <algorithm>
#include <cmath>

#include "core/support/special.h"

namespace convexis {

double radius_leaving(double log_p, Index dim) {
  const double reachable = std::max(log_p, -600.0);
  const double half_square =
      gamma_quantile(static_cast<double>(dim) / 2, std::exp(reachable), true);
  return std::sqrt(2 * (half_square + reachable - log_p));
}

}  // namespace convexis
