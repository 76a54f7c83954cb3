#include "core/adapt/auto/search/oracle.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

Oracle Oracle::part(Index allowance, double unit) {
  Oracle out([this, unit](const Matrix& points) -> Vector { return (*this)(points) / unit; },
             std::min(allowance, allowance_));
  if (gradient_)
    out.gradient_ = [this, unit](const Matrix& at) -> Matrix { return gradients(at) / unit; };
  out.noise_ = noise_ / unit;
  return out;
}

Vector Oracle::operator()(const Matrix& points) {
  if (points.rows() == 0 || !affords(points.rows())) return Vector::Constant(points.rows(), -kInf);
  allowance_ -= points.rows();
  Vector values = function_(points);
  for (Index i = 0; i < values.size(); ++i) values[i] = values[i] < kInf ? values[i] : -kInf;
  return values;
}

Matrix Oracle::gradients(const Matrix& points) {
  if (points.rows() == 0 || !affords(points.rows()))
    return Matrix::Constant(points.rows(), points.cols(), kNaN);
  allowance_ -= points.rows();
  return gradient_(points);
}

std::vector<Matrix> Oracle::changes(const std::vector<Stencil>& stencils, double step,
                                    bool both_ways) {
  Matrix points;
  for (const Stencil& s : stencils) {
    const Matrix moves = step * s.directions.transpose();
    append_rows(points, plus_row(moves, s.point));
    if (both_ways) append_rows(points, plus_row(-moves, s.point));
  }
  const Vector values = (*this)(points);
  std::vector<Matrix> out;
  const double* next = values.data();
  for (const Stencil& s : stencils) {
    Matrix& own = out.emplace_back(s.directions.cols(), both_ways ? 2 : 1);
    for (Index i = 0; i < own.size(); ++i) own(i) = *next++ - s.value;
  }
  return out;
}

std::vector<Vector> Oracle::slopes(const std::vector<Stencil>& stencils, double step,
                                   bool both_ways) {
  std::vector<Vector> out;
  if (gradient_) {
    Matrix points;
    for (const Stencil& s : stencils) append_rows(points, s.point.transpose());
    const Matrix exact = gradients(points);
    for (Index k = 0; k < exact.rows() && exact.allFinite(); ++k)
      out.emplace_back(product(exact.row(k), stencils[k].directions).transpose());
    if (!out.empty()) return out;
  }
  for (const Matrix& sides : changes(stencils, step, both_ways)) {
    Vector& own = out.emplace_back(sides.rows());
    for (Index j = 0; j < own.size(); ++j) {
      const double up = sides(j, 0);
      const double down = both_ways ? sides(j, 1) : -up;
      const bool is_inside = std::isfinite(up) && std::isfinite(down);
      const double rise = is_inside   ? (up - down) / 2
                          : both_ways ? std::max(up, 0.0) - std::max(down, 0.0)
                                      : kNaN;
      own[j] = rise / step;
    }
  }
  return out;
}

Vector Oracle::gradient(const Vector& point, double step, double& value) {
  const Index d = point.size();
  // The last direction is 0, so that the point itself is in the same batch.
  const Vector values = changes({{point, 0, Matrix::Identity(d, d + 1)}}, step, false).front();
  value = values[d];
  return (values.head(d).array() - value) / step;
}

void Oracle::measure_noise(const Vector& point, double negligible) {
  const auto repeated = [&](Index n) {
    return (*this)(plus_row(Matrix::Zero(n, point.size()), point));
  };
  Vector values = repeated(2);
  if (!values.allFinite() ||
      std::abs(values[0] - values[1]) <= negligible + 1e-13 * std::abs(values[0]))
    return;
  append_rows(values, repeated(6));
  if (values.allFinite()) noise_ = std::sqrt((values.array() - values.mean()).square().sum() / 7);
}

std::vector<LineStep> best_lengths(Oracle& oracle, const Matrix& origins, const Matrix& directions,
                                   const Vector& lengths) {
  const Index n = origins.rows();
  Matrix points;
  for (Index k = 0; k < lengths.size(); ++k) append_rows(points, origins + lengths[k] * directions);
  const Vector values = oracle(points);
  std::vector<LineStep> out(n, {0, -kInf});
  for (Index at = 0; at < values.size(); ++at) {
    if (values[at] > out[at % n].value) out[at % n] = {at / n, values[at]};
  }
  return out;
}

}  // namespace convexis
