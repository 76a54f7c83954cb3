// Uniform numbers from a counter, and Owen's scrambling of digital nets.
#pragma once

#include "core/kernels/lanes.h"

namespace convexis::CONVEXIS_LEVEL {

// The increment and the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).
inline constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;

template <class Word>
CONVEXIS_INLINE Word finalise(Word x) {
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

CONVEXIS_INLINE std::uint64_t subkey(std::uint64_t key, std::uint64_t index) {
  return finalise(finalise(key) + index * kGolden);
}

// The bits of a double in [1, 2). All streams of plain SplitMix64 are shifts of one sequence, so a
// keyed round comes first, which gives each key a permutation of its own.
template <class Word>
CONVEXIS_INLINE Word random_mantissa(Word counter, std::uint64_t round_key) {
  const Word keyed = (counter ^ (counter >> 32) ^ round_key) * 0xd1342543de82ef95;
  return (finalise(keyed) >> 12) | 0x3ff0000000000000;
}

CONVEXIS_KERNEL void uniform(std::uint64_t key, std::uint64_t first, Size n, double* out) {
  constexpr double kToMidpoint = 1 - 0x1p-53;
  const std::uint64_t round_key = subkey(key, 2);
  const std::uint64_t start = subkey(key, 1) + first * kGolden;
  if constexpr (kLanes == 2) {
    // Neither SSE2 nor NEON multiplies 64-bit lanes.
    for (Size i = 0; i < n; ++i) {
      const std::uint64_t bits = random_mantissa(start + i * kGolden, round_key);
      double x = 0;
      std::memcpy(&x, &bits, sizeof x);
      out[i] = x - kToMidpoint;
    }
  } else {
    Bits counter{};
    for (Size lane = 0; lane < kLanes; ++lane) counter[lane] = start + lane * kGolden;
    for (Size i = 0; i < n; i += kLanes, counter += kLanes * kGolden) {
      store(out + i, from_bits(random_mantissa(counter, round_key)) - kToMidpoint, n - i);
    }
  }
}

using Digits = std::uint32_t __attribute__((vector_size(8 * CONVEXIS_LANES)));
inline constexpr Size kDigitLanes = 2 * kLanes;
using Half = std::int32_t __attribute__((vector_size(4 * CONVEXIS_LANES)));

#ifdef CONVEXIS_NEON
CONVEXIS_INLINE Vec to_doubles(Half x) { return vcvtq_f64_s64(vmovl_s32(x)); }

CONVEXIS_INLINE Digits reverse_bits(Digits x) {
  return vreinterpretq_u32_u8(vrev32q_u8(vrbitq_u8(vreinterpretq_u8_u32(x))));
}
#else
CONVEXIS_INLINE Vec to_doubles(Half x) { return __builtin_convertvector(x, Vec); }

CONVEXIS_INLINE Digits reverse_bits(Digits x) {
  x = ((x >> 1) & 0x55555555) | ((x & 0x55555555) << 1);
  x = ((x >> 2) & 0x33333333) | ((x & 0x33333333) << 2);
  x = ((x >> 4) & 0x0f0f0f0f) | ((x & 0x0f0f0f0f) << 4);
  x = ((x >> 8) & 0x00ff00ff) | ((x & 0x00ff00ff) << 8);
  return (x >> 16) | (x << 16);
}
#endif

// Sums and products carry only upwards, so each step flips a digit by a function of the digits
// before it (Laine and Karras, 2011). A random odd multiplier and a random addend already give any
// two points the joint law of a true nested scramble, and so its variance. The other steps break
// up the linear structure, which would leave the errors heavy-tailed.
CONVEXIS_INLINE void scramble_lanes(const std::uint32_t* digits, const std::uint32_t* keys,
                                    double* out) {
  using Signed = std::int32_t __attribute__((vector_size(8 * CONVEXIS_LANES)));
  Digits x;
  std::memcpy(&x, digits, sizeof x);
  x = x * (keys[0] | 1) + keys[1];
  x ^= x * (keys[2] << 2 | 2);
  x = x * (keys[3] | 1) + keys[4];
  x ^= x * (keys[5] << 1);
  x ^= x * (keys[6] << 2 | 2);
  const auto centred = reinterpret_cast<Signed>(reverse_bits(x) ^ keys[7]);
  // Half at a time: GCC 12 cannot convert a double-width vector without optimisation.
  CONVEXIS_UNROLL
  for (Size half = 0; half < 2; ++half) {
    Half part;
    __builtin_memcpy(&part, reinterpret_cast<const char*>(&centred) + half * sizeof(part),
                     sizeof(part));
    store(out + half * kLanes, to_doubles(part) * 0x1p-32 + (0.5 + 0x1p-33));
  }
}

CONVEXIS_KERNEL void scramble(const std::uint32_t* reversed_digits, std::uint64_t key, Size n,
                              double* out) {
  std::uint32_t keys[8];
  for (Size k = 0; k < 4; ++k) {
    const std::uint64_t pair = subkey(key, 3 + k);
    keys[2 * k] = static_cast<std::uint32_t>(pair);
    keys[2 * k + 1] = static_cast<std::uint32_t>(pair >> 32);
  }
  Size i = 0;
  for (; i + kDigitLanes <= n; i += kDigitLanes) scramble_lanes(reversed_digits + i, keys, out + i);
  if (i == n) return;
  std::uint32_t digits[kDigitLanes] = {};
  double points[kDigitLanes];
  std::copy(reversed_digits + i, reversed_digits + n, digits);
  scramble_lanes(digits, keys, points);
  std::copy(points, points + (n - i), out + i);
}

}  // namespace convexis::CONVEXIS_LEVEL
