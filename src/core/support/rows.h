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

}  // namespace convexis
