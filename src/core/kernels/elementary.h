// The exponential and the logarithm.
#pragma once

#include "core/kernels/coefficients.h"
#include "core/kernels/lanes.h"

namespace convexis::CONVEXIS_LEVEL {

// log(2) in two parts. The first has few enough bits for its product with an exponent to be exact.
inline constexpr double kLogTwoHigh = 0x1.62e42feep-1;
inline constexpr double kLogTwoLow = 0x1.a39ef35793c76p-33;
inline constexpr double kLogSmallest = -706.893623549172;  // log(1e-307)
inline constexpr double kLogLargest = 709.782712893384;

// Horner's rule on pairs of terms, which halves the chain of dependent operations.
template <int kTerms>
CONVEXIS_INLINE Vec polynomial(const double (&c)[kTerms], Vec x) {
  const Vec square = x * x;
  Vec sum = kTerms % 2 == 1 ? broadcast(c[kTerms - 1])
                            : times_plus(x, c[kTerms - 1], broadcast(c[kTerms - 2]));
  CONVEXIS_UNROLL
  for (int k = (kTerms - 1) / 2 * 2 - 2; k >= 0; k -= 2) {
    sum = times_plus(sum, square, times_plus(x, c[k + 1], broadcast(c[k])));
  }
  return sum;
}

// exp(x + small) 2^kPower, provided that the result is a normal number below 2^1023.5.
template <int kPower = 0>
CONVEXIS_INLINE Vec exp_in_range(Vec x, Vec small = Vec{}) {
  // Adding this rounds to an integer, and leaves the biased exponent in the low bits.
  constexpr double kRound = 0x1.8p52 + 1023 + kPower;
  const Vec rounded = x * 1.4426950408889634 + kRound;
  const Vec k = rounded - kRound;
  const Vec r = (x - k * kLogTwoHigh) - (k * kLogTwoLow - small);
  const Vec reduced = polynomial(coefficients::kExp, r) * (r * r) + r + 1;
  return reduced * from_bits(to_bits(rounded) << 52);
}

// exp(x), or 0 where x < least, for least >= kLogSmallest and x <= 709.
CONVEXIS_INLINE Vec exp_above(Vec x, double least) {
  // The discarded lanes are clamped too, since subnormal arithmetic is slow on some processors.
  const Vec floor = broadcast(least);
  const Vec y = exp_in_range(floor > x ? floor : x);
  return x < floor ? Vec{} : y;
}

CONVEXIS_KERNEL void exp(const double* x, double shift, Size n, double* out) {
  for (Size i = 0; i < n; i += kLanes) {
    const Vec v = load(x + i, n - i) - shift;
    Vec y = exp_above(v, kLogSmallest);
    if (!all_below(v, 709)) {
      const Vec large = v > kLogLargest ? broadcast(kInfinity) : 2 * exp_in_range<-1>(v);
      y = v > 709 ? large : y;
    }
    store(out + i, y, n - i);
  }
}

// log(x) - power log(2), for a positive normal x.
CONVEXIS_INLINE Vec log_in_range(Vec x, Vec power = Vec{}) {
  // x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2).
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd;
  const Bits moved = to_bits(x) + (0x3ff0000000000000 - kRootHalf);
  const Vec k = from_bits((moved >> 52) | 0x4330000000000000) - (0x1p52 + 1023) - power;
  const Vec f = from_bits((moved & 0x000fffffffffffff) + kRootHalf) - 1;
  const Vec s = f / (2 + f);
  const Vec square = s * s;
  const Vec rest = s * (f - square * polynomial(coefficients::kLog, square)) - k * kLogTwoLow;
  return k * kLogTwoHigh + (f - rest);
}

CONVEXIS_INLINE Vec log_anywhere(Vec x) {
  constexpr double kNormal = std::numeric_limits<double>::min();
  const Vec power = x < kNormal ? broadcast(54) : Vec{};
  Vec y = log_in_range(x < kNormal ? x * 0x1p54 : x, power);
  y = x < kInfinity ? y : x;
  y = x == 0 ? broadcast(-kInfinity) : y;
  return x < 0 ? broadcast(std::numeric_limits<double>::quiet_NaN()) : y;
}

CONVEXIS_KERNEL void log(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; i += kLanes) {
    const Vec v = load(x + i, n - i);
    const bool ordinary = all_below(v, kInfinity) && all_below(-v, -1e-307);
    store(out + i, ordinary ? log_in_range(v) : log_anywhere(v), n - i);
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
