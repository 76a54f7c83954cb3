#include "core/numerics/farthest.h"

#include <algorithm>

#include "core/support/linalg.h"

namespace convexis {

Rows farthest_rows(const Matrix& points, const Matrix& taken, Index count) {
  Vector gaps = Vector::Constant(points.rows(), kInf);
  Vector distances(points.rows());
  const auto keep_from = [&](const Vector& point) {
    kernels().squared_distance(kernel_input(points), point.data(), nullptr, distances.data());
    gaps = gaps.cwiseMin(distances);
  };
  for (Index i = 0; i < taken.rows(); ++i) keep_from(taken.row(i));
  Rows out;
  for (Index row = 0; size_of(out) < std::min(count, points.rows()) && gaps.maxCoeff(&row) > 0;) {
    out.push_back(row);
    keep_from(points.row(row));
  }
  return out;
}

}  // namespace convexis
