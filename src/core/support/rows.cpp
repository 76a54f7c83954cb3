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

}  // namespace convexis
