#include "core/adapt/auto/question/outputs.h"

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

Vector row_lengths(const Matrix& x) {
  if (x.cols() == 1) return x.cwiseAbs().cwiseMin(kHuge);
  Vector top = Vector::Constant(x.rows(), 1e-300);
  for (Index k = 0; k < x.cols(); ++k) top = top.cwiseMax(x.col(k).cwiseAbs());
  const Vector inverse = top.cwiseMin(kHuge).cwiseInverse();
  Vector squares = Vector::Zero(x.rows());
  for (Index k = 0; k < x.cols(); ++k) squares += x.col(k).cwiseProduct(inverse).cwiseAbs2();
  return top.cwiseProduct(squares.cwiseSqrt()).cwiseMin(kHuge);
}

Outputs::Outputs(const Record& record, Index count)
    : criterion(record, count),
      offset(Vector::Zero(count)),
      unit(Vector::Ones(count)),
      dual(Vector::Constant(count, 1 / static_cast<double>(count))) {}

Matrix Outputs::centred(const Matrix& values) const { return minus_row(values, offset); }

Vector Outputs::size(const Matrix& values) const {
  return row_lengths(scale_columns(centred(values), unit));
}

Vector Outputs::emphasised_size(const Matrix& values) const {
  // Half of the emphasis stays spread over all outputs, since the worst one may change.
  const Vector emphasis = (dual.array() * static_cast<double>(dual.size()) + 1) / 2;
  return row_lengths(scale_columns(centred(values), unit.cwiseProduct(emphasis.cwiseSqrt())));
}

Vector Outputs::log_size_with_one(const Matrix& values) const {
  if (unit.isZero(0)) return Vector::Zero(values.rows());
  Matrix both(values.rows(), 2);
  both << size(values), Vector::Ones(values.rows());
  return log_of(row_lengths(both));
}

Matrix Outputs::directions(const Matrix& values) const {
  return scale_rows(scale_columns(centred(values), unit),
                    emphasised_size(values).cwiseMax(1e-300).cwiseInverse());
}

}  // namespace convexis
