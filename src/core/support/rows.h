// Picking, ranking and stacking the rows of a sample.
#pragma once

#include <vector>

#include "core/support/types.h"

namespace convexis {

using Rows = std::vector<Index>;

template <class T>
Index size_of(const std::vector<T>& items) {
  return static_cast<Index>(items.size());
}

// The i in [0, n) for which keep(i) holds.
template <class Keep>
Rows rows_where(Index n, Keep keep) {
  Rows rows(n);
  Index kept = 0;
  for (Index i = 0; i < n; ++i) {
    rows[kept] = i;
    kept += keep(i) ? 1 : 0;
  }
  rows.resize(kept);
  return rows;
}

Matrix take_rows(const MatrixView& x, const Rows& rows);
// Where the `count` largest values are, the largest first and ties in order.
Rows largest_rows(const VectorView& values, Index count);
void append_rows(Matrix& x, const MatrixView& more);
void append_rows(Vector& x, const VectorView& more);

// Eigen's own forms of these are slow to compile, so they are instantiated once.
Matrix minus_row(const MatrixView& x, const VectorView& row);
Matrix plus_row(const MatrixView& x, const VectorView& row);
Matrix scale_rows(const MatrixView& x, const VectorView& factors);
Matrix scale_columns(const MatrixView& x, const VectorView& factors);
Vector squared_row_norms(const MatrixView& x);
// 1 where x is above the level, and 0 elsewhere.
Vector indicator_above(const VectorView& x, double level);
// Reorders x, and returns the value in its middle.
double median_in_place(Vector& x);

}  // namespace convexis
