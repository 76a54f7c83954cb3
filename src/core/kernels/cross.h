// Inner products between the columns of tall matrices, in tiles that fill the registers.
#pragma once

#include "core/kernels/lanes.h"

namespace convexis::CONVEXIS_LEVEL {

// For NEON, compilers spill a tile of 5 by 5.
inline constexpr int kSide = !kManyRegisters ? 3 : kLanes == 2 ? 4 : 5;
// The columns of one side of a tile stay in the first cache, and a panel in the second.
inline constexpr Size kPanelRows = 512;
inline constexpr Size kPanelCols = 120;
static_assert(kPanelCols % kSide == 0);

CONVEXIS_INLINE In part(In a, Size row, Size col, Size most_cols) {
  return {a.data + col * a.stride + row, std::min(kPanelRows, a.rows - row),
          std::min(most_cols, a.cols - col), a.stride};
}

template <int kLeft, int kRight, bool kUpper>
CONVEXIS_INLINE void add_rows(const double* const* a, In b, Size row, Size left,
                              Vec (&sum)[kRight][kLeft]) {
  Vec x[kLeft];
  CONVEXIS_UNROLL
  for (int i = 0; i < kLeft; ++i) x[i] = load(a[i] + row, left);
  CONVEXIS_UNROLL
  for (int j = 0; j < kRight; ++j) {
    const Vec y = kUpper ? x[j] : load(b.data + j * b.stride + row, left);
    CONVEXIS_UNROLL
    for (int i = 0; i < kLeft; ++i) {
      if (!kUpper || i <= j) sum[j][i] = times_plus(x[i], y, sum[j][i]);
    }
  }
}

// c += a' b, where a has at most kSide columns and b at most kRight. With kUpper, b is a and only
// the upper triangle is written.
template <int kRight, bool kUpper>
CONVEXIS_KERNEL void cross_tile(In a, In b, double* c, Size stride) {
  if constexpr (kRight > 1) {
    if (b.cols < kRight) return cross_tile<kRight - 1, kUpper>(a, b, c, stride);
  }
  constexpr int kLeft = kUpper ? kRight : kSide;
  // The last column stands in for any that are missing.
  const double* columns[kLeft];
  CONVEXIS_UNROLL
  for (int i = 0; i < kLeft; ++i) columns[i] = a.data + std::min<Size>(i, a.cols - 1) * a.stride;
  Vec sum[kRight][kLeft] = {};
  Size row = 0;
  for (; row + kLanes <= a.rows; row += kLanes) {
    add_rows<kLeft, kRight, kUpper>(columns, b, row, kLanes, sum);
  }
  if (row < a.rows) add_rows<kLeft, kRight, kUpper>(columns, b, row, a.rows - row, sum);
  CONVEXIS_UNROLL
  for (int j = 0; j < kRight; ++j) {
    CONVEXIS_UNROLL
    for (int i = 0; i < kLeft; ++i) {
      if (kUpper ? i <= j : i < a.cols) c[j * stride + i] += total(sum[j][i]);
    }
  }
}

// c += a' b, or with `upper` the upper triangle of c += a' a.
CONVEXIS_KERNEL void add_tiles(In a, In b, Out c, bool upper) {
  for (Size row = 0; row < a.rows; row += kPanelRows) {
    for (Size panel = 0; panel < a.cols; panel += kPanelCols) {
      const Size end = std::min(a.cols, panel + kPanelCols);
      for (Size j = upper ? panel : 0; j < b.cols; j += kSide) {
        const In right = part(b, row, j, kSide);
        double* column = c.data + j * c.stride;
        for (Size i = panel; i < (upper ? std::min(j, end) : end); i += kSide) {
          cross_tile<kSide, false>(part(a, row, i, kSide), right, column + i, c.stride);
        }
        if (upper && j < end) cross_tile<kSide, true>(right, right, column + j, c.stride);
      }
    }
  }
}

CONVEXIS_KERNEL void add_cross(In a, In b, Out c) { add_tiles(a, b, c, false); }

CONVEXIS_KERNEL void add_gram(In a, Out c) {
  add_tiles(a, a, c, true);
  for (Size j = 0; j < a.cols; ++j) {
    for (Size i = j + 1; i < a.cols; ++i) c.data[j * c.stride + i] = c.data[i * c.stride + j];
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
