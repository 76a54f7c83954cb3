#include "core/numerics/line_fit.h"

#include "core/support/linalg.h"

namespace convexis {

Line fit_line(const Matrix& statistics, const Vector& score) {
  const Index d = statistics.cols();
  if (d > kMostLineColumns || score.size() < 2 * d + 10 || !score.allFinite()) return {};
  const Matrix x = statistics.rowwise() - statistics.colwise().mean();
  const Vector y = score.array() - score.mean();
  const Vector slope = solve_semidefinite(gram(x), cross(x, y));
  const double left = (y - product(x, slope)).squaredNorm() / static_cast<double>(y.size() - d - 1);
  const double whole = y.squaredNorm() / static_cast<double>(y.size() - 1);
  return {score.mean() - statistics.colwise().mean().dot(slope), slope,
          left < whole ? left / whole : 1};
}

}  // namespace convexis
