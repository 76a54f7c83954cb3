#include "core/support/rows.h"

#include <algorithm>
#include <numeric>

namespace convexis {

Matrix take_rows(const MatrixView& x, const Rows& rows) {
  Matrix out(size_of(rows), x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    const double* from = x.col(j).data();
    double* to = out.col(j).data();
    for (const Index row : rows) *to++ = from[row];
  }
  return out;
}

Rows largest_rows(const VectorView& values, Index count) {
  Rows rows(values.size());
  std::iota(rows.begin(), rows.end(), 0);
  const auto before = [&](Index a, Index b) {
    return values[a] > values[b] || (values[a] == values[b] && a < b);
  };
  // A heap of a few passes over most of the rest with one comparison each.
  if (32 * count < values.size()) {
    std::partial_sort(rows.begin(), rows.begin() + count, rows.end(), before);
    rows.resize(count);
    return rows;
  }
  if (count < values.size()) {
    std::nth_element(rows.begin(), rows.begin() + count, rows.end(), before);
    rows.resize(count);
  }
  std::sort(rows.begin(), rows.end(), before);
  return rows;
}

void append_rows(Matrix& x, const MatrixView& more) {
  Matrix both(x.rows() + more.rows(), more.cols());
  if (x.rows() > 0) both.topRows(x.rows()) = x;
  both.bottomRows(more.rows()) = more;
  x.swap(both);
}

void append_rows(Vector& x, const VectorView& more) {
  x.conservativeResize(x.size() + more.size());
  x.tail(more.size()) = more;
}

Matrix minus_row(const MatrixView& x, const VectorView& row) { return plus_row(x, -row); }

Matrix plus_row(const MatrixView& x, const VectorView& row) {
  Matrix out(x.rows(), x.cols());
  for (Index j = 0; j < x.cols(); ++j) out.col(j) = x.col(j).array() + row[j];
  return out;
}

Matrix scale_rows(const MatrixView& x, const VectorView& factors) {
  return factors.asDiagonal() * x;
}

Matrix scale_columns(const MatrixView& x, const VectorView& factors) {
  return x * factors.asDiagonal();
}

Vector squared_row_norms(const MatrixView& x) {
  Vector out = Vector::Zero(x.rows());
  for (Index j = 0; j < x.cols(); ++j) out += x.col(j).cwiseAbs2();
  return out;
}

Vector indicator_above(const VectorView& x, double level) {
  return (x.array() > level).cast<double>();
}

double median_in_place(Vector& x) {
  std::nth_element(x.data(), x.data() + x.size() / 2, x.data() + x.size());
  return x[x.size() / 2];
}

}  // namespace convexis
