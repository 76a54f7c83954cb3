#include "core/numerics/radial.h"

#include <cmath>
#include <utility>

#include "core/numerics/least_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Where the nodes themselves are missed, the errors of prediction cannot be believed.
constexpr double kResidualWeight = 1e4;
// No direction counts for less than this beside the most curved one.
constexpr double kLeastInMetric = 0.15;

// Shortens the directions along which a quadratic fit bends the least. Empty if the nodes are too
// few for that fit.
Matrix curved_metric(const Matrix& nodes, const Matrix& values, const Vector& weight) {
  const Index k = nodes.cols();
  Matrix design(nodes.rows(), (k + 1) * (k + 2) / 2);
  if (k == 1 || design.rows() < design.cols()) return {};
  design.leftCols(k + 1) << Vector::Ones(nodes.rows()), nodes;
  for (Index j = 0, at = k + 1; j < k; ++j) {
    for (Index i = 0; i <= j; ++i) design.col(at++) = nodes.col(i).cwiseProduct(nodes.col(j));
  }
  const Matrix fit = least_squares(design, values, weight);
  Matrix squares = Matrix::Zero(k, k);
  for (Index own = 0; own < fit.cols(); ++own) {
    Matrix bend = Matrix::Zero(k, k);
    for (Index j = 0, at = k + 1; j < k; at += ++j)
      bend.col(j).head(j + 1) = fit.col(own).segment(at, j + 1);
    squares += gram(bend + bend.transpose());
  }
  const Spectrum axes = spectrum(squares);
  if (!(axes.values[k - 1] > 0)) return {};
  const Vector shares = (axes.values / axes.values[k - 1]).cwiseAbs().cwiseSqrt().cwiseSqrt();
  return recompose(axes.vectors, shares.cwiseMax(kLeastInMetric));
}

// Sets the coefficients and the errors, and returns the squared residual at the nodes.
double pass_through(const Matrix& nodes, const Matrix& values, Radial& fit) {
  const Index count = nodes.rows();
  const Index size = count + 1 + nodes.cols();
  Matrix system = Matrix::Zero(size, size);
  system.topRows(count) = fit.features(nodes);
  system.bottomLeftCorner(size - count, count) =
      system.topRightCorner(count, size - count).transpose().eval();
  // Nodes that all lie in one plane leave a part of the trend free.
  system.diagonal().tail(size - count).setConstant(-1e-9);
  const Matrix inverse = invert(system);
  // A long length makes the system nearly singular, so its solution is refined and checked.
  Matrix residual = Matrix::Zero(size, values.cols());
  fit.coefficients = residual;
  residual.topRows(count) = values;
  for (int pass = 0; pass < 3; ++pass) {
    fit.coefficients += product(inverse, residual);
    residual = -product(system, fit.coefficients);
    residual.topRows(count) += values;
  }
  fit.errors = squared_row_norms(
      scale_rows(fit.coefficients.topRows(count), inverse.diagonal().head(count).cwiseInverse()));
  return residual.squaredNorm();
}

}  // namespace

Matrix Radial::features(const MatrixView& points) const {
  const Index count = nodes.rows();
  const Matrix seen = product(points, metric);
  Matrix out(points.rows(), count + 1 + points.cols());
  for (Index i = 0; i < count; ++i) {
    auto own = out.col(i).array();
    own = length * length;
    for (Index j = 0; j < seen.cols(); ++j) own += (seen.col(j).array() - nodes(i, j)).square();
    own *= own.sqrt();
  }
  out.col(count).setOnes();
  out.rightCols(points.cols()) = points;
  return out;
}

Matrix Radial::operator()(const MatrixView& points) const {
  return product(features(points), coefficients);
}

Radial interpolate_radially(const Matrix& nodes, const Matrix& values, const Vector& weight) {
  const Index k = nodes.cols();
  const Matrix plain = Matrix::Identity(k, k);
  Radial best{plain, nodes, 0, Matrix::Zero(nodes.rows() + 1 + k, values.cols())};
  double least = kInf;
  const auto consider = [&](const Matrix& metric, double length) {
    Radial own{metric, product(nodes, metric), length, {}};
    const double residual = pass_through(nodes, values, own);
    // Roots, since a few nodes at the edge are always far off.
    const double error = weight.dot(own.errors.cwiseSqrt()) + std::sqrt(kResidualWeight * residual);
    if (!own.coefficients.allFinite() || (best.errors.size() > 0 && !(error < least))) return;
    least = error;
    best = std::move(own);
  };
  const Matrix curved = curved_metric(nodes, values, weight);
  for (const double length : {0.0, 1.5, 4.0, 10.0})
    consider(curved.size() > 0 ? curved : plain, length);
  if (curved.size() > 0) consider(plain, best.length);
  return best;
}

}  // namespace convexis
