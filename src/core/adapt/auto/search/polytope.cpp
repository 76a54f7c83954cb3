#include "core/adapt/auto/search/polytope.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// The mean and variance of a standard normal beyond z.
std::pair<double, double> tail_moments(double z) {
  const double log_tail = normal_log_tails(Vector::Constant(1, z)).upper[0];
  const double mean = std::exp(-(z * z + kLogTwoPi) / 2 - log_tail);
  const double variance = 1 - mean * (mean - z);
  return {mean, std::max(variance, 0.5 / (z * z + 2))};
}

// Expectation propagation counts a repeated cut twice, so of those alike only the last is kept.
std::vector<Cut> distinct(const std::vector<Cut>& cuts) {
  std::vector<Cut> kept;
  for (auto cut = cuts.rbegin(); cut != cuts.rend(); ++cut) {
    const auto is_alike = [&](const Cut& other) { return other.normal.dot(cut->normal) > 0.9; };
    if (std::none_of(kept.begin(), kept.end(), is_alike)) kept.push_back(*cut);
  }
  return kept;
}

}  // namespace

Vector nearest_point(const std::vector<Cut>& cuts) {
  Vector u = Vector::Zero(cuts.front().normal.size());
  Vector multiplier = Vector::Zero(size_of(cuts));
  for (int sweep = 0; sweep < (cuts.size() == 1 ? 1 : 100); ++sweep) {
    for (Index k = 0; k < multiplier.size(); ++k) {
      const double change = std::max(-multiplier[k], cuts[k].distance - cuts[k].normal.dot(u));
      multiplier[k] += change;
      u += change * cuts[k].normal;
    }
  }
  return u;
}

double log_beyond(const Vector& point) {
  return normal_log_tails(Vector::Constant(1, point.norm())).upper[0];
}

EllipticalPtr half_space_law(const Vector& point) {
  const double beta = point.norm();
  const auto [mean, variance] = tail_moments(beta);
  const auto shape = std::make_shared<Shape>(Vector::Ones(point.size()), Matrix(point / beta),
                                             Vector::Constant(1, std::sqrt(variance)));
  return std::make_shared<Elliptical>(point * (mean / beta), shape);
}

EllipticalPtr corner_law(const std::vector<Cut>& cuts) {
  const std::vector<Cut> faces = distinct(cuts);
  const Index count = size_of(faces);
  if (count < 2) return nullptr;
  Matrix normals(faces.front().normal.size(), count);
  for (Index k = 0; k < count; ++k) normals.col(k) = faces[k].normal;
  // Face k is replaced by the factor exp(shift_k z_k - precision_k z_k^2 / 2), for z = normals' u.
  Vector precision = Vector::Zero(count);
  Vector shift = Vector::Zero(count);
  Matrix covariance = gram(normals);
  for (Index step = 0; step < 10 * count; ++step) {
    const Index k = step % count;
    const Vector column = covariance.col(k);
    const double rest = 1 / (1 / column[k] - precision[k]);
    const double centre = rest * (column.dot(shift) / column[k] - shift[k]);
    const double sd = std::sqrt(rest);
    const double depth = std::max((faces[k].distance - centre) / sd, -4.0);
    if (!(depth < 1e3)) return nullptr;
    const auto [mean, variance] = tail_moments(depth);
    const double change = (1 / variance - 1) / rest - precision[k];
    precision[k] += change;
    shift[k] = (centre + sd * mean) / (variance * rest) - centre / rest;
    covariance -= change / (1 + change * column[k]) * column * column.transpose();
  }
  const Matrix root = normals * precision.cwiseMax(0.0).cwiseSqrt().asDiagonal();
  const Spectrum inner = spectrum(gram(root));
  const Index rank = (inner.values.array() > 0.05).count();
  if (rank == 0 || !(inner.values.maxCoeff() < 1e8)) return nullptr;
  const Matrix axes =
      product(root, inner.vectors.rightCols(rank).rowwise().reverse()).colwise().normalized();
  const Vector spread = (1 + inner.values.tail(rank).reverse().array()).rsqrt();
  const Vector location =
      product(normals, shift - precision.cwiseProduct(product(covariance, shift).col(0)));
  return std::make_shared<Elliptical>(
      location, std::make_shared<Shape>(Vector::Ones(normals.rows()), axes, spread));
}

}  // namespace convexis
