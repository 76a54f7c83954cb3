#include "core/adapt/auto/search/oracle.h"

#include <cmath>

#include "core/support/rows.h"

namespace convexis {

Vector Oracle::operator()(const Matrix& points) {
  if (points.rows() == 0 || !affords(points.rows())) return Vector::Constant(points.rows(), -kInf);
  allowance_ -= points.rows();
  return function_(points).unaryExpr([](double v) { return v < kInf ? v : -kInf; });
}

void Oracle::measure_noise(const Vector& point, double negligible) {
  Vector values = (*this)(point.transpose().replicate(2, 1));
  if (!values.allFinite() ||
      std::abs(values[0] - values[1]) <= negligible + 1e-13 * std::abs(values[0]))
    return;
  append_rows(values, (*this)(point.transpose().replicate(6, 1)));
  if (values.allFinite()) noise_ = std::sqrt((values.array() - values.mean()).square().sum() / 7);
}

}  // namespace convexis
