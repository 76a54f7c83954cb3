#include "core/numerics/radial.h"

#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Where the nodes themselves are missed, the errors of prediction cannot be believed.
constexpr double kResidualWeight = 1e4;

}  // namespace

Matrix Radial::features(const MatrixView& points) const {
  const Index count = nodes.rows();
  Matrix out(points.rows(), count + 1 + points.cols());
  for (Index i = 0; i < count; ++i) {
    auto own = out.col(i).array();
    own = length * length;
    for (Index j = 0; j < points.cols(); ++j) own += (points.col(j).array() - nodes(i, j)).square();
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
  const Index count = nodes.rows();
  const Index size = count + 1 + nodes.cols();
  Radial best{nodes, 0, Matrix::Zero(size, values.cols())};
  double least = kInf;
  for (const double length : {0.0, 1.5, 4.0, 10.0}) {
    Radial own{nodes, length, {}};
    Matrix system = Matrix::Zero(size, size);
    system.topRows(count) = own.features(nodes);
    system.bottomLeftCorner(size - count, count) =
        system.topRightCorner(count, size - count).transpose().eval();
    // Nodes that all lie in one plane leave a part of the trend free.
    system.diagonal().tail(size - count).setConstant(-1e-9);
    const Matrix inverse = invert(system);
    // A long length makes the system nearly singular, so its solution is refined and checked.
    Matrix residual = Matrix::Zero(size, values.cols());
    own.coefficients = residual;
    residual.topRows(count) = values;
    for (int pass = 0; pass < 3; ++pass) {
      own.coefficients += product(inverse, residual);
      residual = -product(system, own.coefficients);
      residual.topRows(count) += values;
    }
    const Matrix left_out =
        scale_rows(own.coefficients.topRows(count), inverse.diagonal().head(count).cwiseInverse());
    const double error =
        weight.dot(squared_row_norms(left_out)) + kResidualWeight * residual.squaredNorm();
    if (!own.coefficients.allFinite() || (length > 0 && !(error < least))) continue;
    least = error;
    best = std::move(own);
  }
  return best;
}

}  // namespace convexis
