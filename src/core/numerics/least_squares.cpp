#include "core/numerics/least_squares.h"

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

Matrix least_squares(const MatrixView& x, const MatrixView& y, const Vector& weight) {
  if (weight.size() == 0) return solve_semidefinite(gram(x), cross(x, y));
  const Matrix weighted = scale_rows(x, weight);
  return solve_semidefinite(cross(weighted, x), cross(weighted, y));
}

Line fit_line(const Matrix& statistics, const Vector& score) {
  const Index d = statistics.cols();
  if (d > kMostLineColumns || score.size() < 2 * d + 10 || !score.allFinite()) return {};
  const Matrix x = statistics.rowwise() - statistics.colwise().mean();
  const Vector y = score.array() - score.mean();
  const Vector slope = least_squares(x, y);
  const double left = (y - product(x, slope)).squaredNorm() / static_cast<double>(y.size() - d - 1);
  const double whole = y.squaredNorm() / static_cast<double>(y.size() - 1);
  return {score.mean() - statistics.colwise().mean().dot(slope), slope,
          left < whole ? left / whole : 1};
}

}  // namespace convexis
