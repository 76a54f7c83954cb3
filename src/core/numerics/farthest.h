// A few rows that spread over a sample.
#pragma once

#include "core/support/rows.h"

namespace convexis {

// Up to `count` rows, each in turn the farthest from those before it and from the rows of `taken`.
Rows farthest_rows(const Matrix& points, const Matrix& taken, Index count);

}  // namespace convexis
