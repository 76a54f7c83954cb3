// The limits of one core at the level being compiled: arithmetic, and reads from memory.
#pragma once

#include "core/kernels/lanes.h"

namespace convexis::CONVEXIS_LEVEL {

// Independent chains of multiply-adds, enough to hide their latency. Returns the operations done.
CONVEXIS_KERNEL double multiply_add(double* sink) {
  constexpr int kChains = kManyRegisters ? 16 : 14;
  constexpr int kSteps = 4096;
  const Vec factor = load(sink) * 0 + 0.5;
  Vec x[kChains];
  for (int k = 0; k < kChains; ++k) x[k] = broadcast(k);
  for (int step = 0; step < kSteps; ++step) {
    CONVEXIS_UNROLL
    for (Vec& value : x) value = times_plus(value, factor, factor);
  }
  for (const Vec& value : x) *sink += total(value);
  return 2.0 * kLanes * kChains * kSteps;
}

// Reads n numbers, a multiple of 64. Returns the bytes read.
CONVEXIS_KERNEL double read(const double* x, Size n, double* sink) {
  constexpr int kChains = 8;
  Bits seen[kChains] = {};
  for (Size i = 0; i < n; i += kChains * kLanes) {
    CONVEXIS_UNROLL
    for (int k = 0; k < kChains; ++k) seen[k] |= to_bits(load(x + i + k * kLanes));
  }
  CONVEXIS_UNROLL
  for (int k = 1; k < kChains; ++k) seen[0] |= seen[k];
  *sink = total(from_bits(seen[0] >> 2));
  return 8.0 * static_cast<double>(n);
}

}  // namespace convexis::CONVEXIS_LEVEL
