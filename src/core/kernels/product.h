// The product of a tall matrix and a small one, in tiles that fill the registers.
#pragma once

#include "core/kernels/lanes.h"

namespace convexis::CONVEXIS_LEVEL {

inline constexpr int kProductTall = kManyRegisters ? 4 : 3;
// For NEON, GCC spills a tile of 4 by 6.
inline constexpr int kProductWide = !kManyRegisters ? 4 : kLanes == 2 ? 5 : 6;
inline constexpr Size kProductRows = kProductTall * kLanes;

// c += a b on kTall vectors of rows, or on part of one, and on the first kWide columns of c, or on
// all if it has fewer.
template <int kTall, int kWide>
CONVEXIS_INLINE void product_tile(In a, In b, Out c) {
  if constexpr (kWide > 1) {
    if (c.cols < kWide) return product_tile<kTall, kWide - 1>(a, b, c);
  }
  const Size left = kTall == 1 ? c.rows : kLanes;
  Vec sum[kWide][kTall];
  CONVEXIS_UNROLL
  for (int j = 0; j < kWide; ++j) {
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) sum[j][t] = load(c.data + j * c.stride + t * kLanes, left);
  }
  for (Size k = 0; k < a.cols; ++k) {
    Vec column[kTall];
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) column[t] = load(a.data + k * a.stride + t * kLanes, left);
    CONVEXIS_UNROLL
    for (int j = 0; j < kWide; ++j) {
      CONVEXIS_UNROLL
      for (int t = 0; t < kTall; ++t) {
        sum[j][t] = times_plus(column[t], b.data[j * b.stride + k], sum[j][t]);
      }
    }
  }
  CONVEXIS_UNROLL
  for (int j = 0; j < kWide; ++j) {
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) store(c.data + j * c.stride + t * kLanes, sum[j][t], left);
  }
}

template <int kTall>
CONVEXIS_INLINE void product_strip(In a, In b, Out c) {
  for (Size j = 0; j < c.cols; j += kProductWide) {
    product_tile<kTall, kProductWide>(a, {b.data + j * b.stride, b.rows, b.cols - j, b.stride},
                                      {c.data + j * c.stride, c.rows, c.cols - j, c.stride});
  }
}

// Blocks often have a power of two as their stride, which maps every column to the same cache sets.
// A strip that is read many times is therefore copied first.
CONVEXIS_INLINE In pack_strip(In a, double* packed) {
  for (Size k = 0; k < a.cols; ++k) {
    CONVEXIS_UNROLL
    for (int t = 0; t < kProductTall; ++t) {
      store(packed + k * kProductRows + t * kLanes, load(a.data + k * a.stride + t * kLanes));
    }
  }
  return {packed, kProductRows, a.cols, kProductRows};
}

// c += a b, strip by strip. `packed` is null, or has room for one strip of a.
CONVEXIS_KERNEL void add_strips(In a, In b, Out c, double* packed) {
  for (Size row = 0; row < a.rows;) {
    const In left{a.data + row, a.rows - row, a.cols, a.stride};
    const Out result{c.data + row, left.rows, c.cols, c.stride};
    if (left.rows >= kProductRows) {
      product_strip<kProductTall>(packed != nullptr ? pack_strip(left, packed) : left, b, result);
      row += kProductRows;
    } else {
      product_strip<1>(left, b, result);
      row += kLanes;
    }
  }
}

CONVEXIS_KERNEL void add_product(In a, In b, Out c) {
  constexpr Size kPackedDepth = 112;
  // Without a copy, speed depends on the prefetcher, which follows only a few columns at a time.
  constexpr Size kStreamedDepth = 12;
  alignas(sizeof(Vec)) double packed[kPackedDepth * kProductRows];
  const bool pack = b.cols > kProductWide && a.cols > kStreamedDepth;
  const Size depth = pack ? kPackedDepth : kStreamedDepth;
  const Size width = pack ? b.cols : kProductWide;
  for (Size j = 0; j < b.cols; j += width) {
    const Out result{c.data + j * c.stride, a.rows, std::min(width, b.cols - j), c.stride};
    for (Size k = 0; k < a.cols; k += depth) {
      const In left{a.data + k * a.stride, a.rows, std::min(depth, a.cols - k), a.stride};
      const In right{b.data + j * b.stride + k, left.cols, result.cols, b.stride};
      add_strips(left, right, result, pack ? packed : nullptr);
    }
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
