// The quantile and the tail probability of the standard normal law.
#pragma once

#include "core/kernels/elementary.h"

namespace convexis::CONVEXIS_LEVEL {

template <int kAbove, int kBelow>
CONVEXIS_INLINE Vec rational(const double (&above)[kAbove], const double (&below)[kBelow], Vec x) {
  return polynomial(above, x) / polynomial(below, x);
}

// As in Giles's inverse error function, the variable is w = -log(4 p (1 - p)). One formula then
// serves all but 1 draw in 2,000, so that a vector seldom needs the others.
inline constexpr double kCentralLimit = 7;

// Replaces the lanes of `central` that lie in a tail. 0 and 1 give infinities.
CONVEXIS_INLINE Vec with_tails(Vec p, Vec central) {
  const Vec w = -log_anywhere(4 * p * (1 - p));
  const Vec root = square_root(w);
  Vec size = rational(coefficients::kNearAbove, coefficients::kNearBelow, root - 2.5);
  if (!all_below(root, 5)) {
    const Vec far = rational(coefficients::kFarAbove, coefficients::kFarBelow, root - 5);
    size = root < 5 ? size : (w < kInfinity ? far : w);
  }
  size = p < 0.5 ? -size : size;
  return w < kCentralLimit ? central : size;
}

CONVEXIS_KERNEL void normal_quantile(const double* p, Size n, double* out) {
  // Two short loops overlap more of their iterations than one long loop would.
  constexpr Size kChunk = 256;
  Vec logs[kChunk / kLanes];
  for (Size start = 0; start < n; start += kChunk) {
    const Size end = std::min(n, start + kChunk);
    for (Size i = start, k = 0; i < end; i += kLanes, ++k) {
      const Vec v = load(p + i, n - i);
      // The magnitude is large, and so leads to the tails, whenever p is not inside (0, 1).
      logs[k] = magnitude(log_in_range(4 * v * (1 - v)));
    }
    for (Size i = start, k = 0; i < end; i += kLanes, ++k) {
      const Vec v = load(p + i, n - i);
      const Vec w = logs[k];
      Vec z = (v - 0.5) * rational(coefficients::kCentreAbove, coefficients::kCentreBelow, w);
      if (!all_below(w, kCentralLimit)) z = with_tails(v, z);
      store(out + i, z, n - i);
    }
  }
}

CONVEXIS_KERNEL void normal_tail(const double* z, Size n, double* out) {
  constexpr double kUnderflow = 37.6;
  for (Size i = 0; i < n; i += kLanes) {
    const Vec size = magnitude(load(z + i, n - i));
    const Vec x = size > kUnderflow ? Vec{} : size;
    // The square of the leading 26 bits is exact; rounding x^2 would cost three digits.
    const Vec head = from_bits(to_bits(x) & 0xfffffffff8000000);
    const Vec density = exp_in_range(-0.5 * head * head, 0.5 * (head - x) * (head + x));
    const Vec ratio = rational(coefficients::kMillsAbove, coefficients::kMillsBelow, x);
    store(out + i, size > kUnderflow ? Vec{} : density * ratio, n - i);
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
