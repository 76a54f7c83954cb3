// The vector types of one instruction level, and the few operations that need its intrinsics.
//
// A level's source file defines CONVEXIS_LEVEL (a namespace of its own, so that no symbol is shared
// between levels), CONVEXIS_LANES and CONVEXIS_TARGET before it includes the algorithms. Every
// function that touches a vector must carry the target, which rules out lambdas.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>

#include "core/kernels/kernels.h"

#if CONVEXIS_LANES > 2
#include <immintrin.h>
#elif defined(CONVEXIS_NEON)
#include <arm_neon.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define CONVEXIS_KERNEL CONVEXIS_TARGET inline
#define CONVEXIS_INLINE CONVEXIS_TARGET __attribute__((always_inline)) inline
// An array of vectors stays in registers only if every loop over it is unrolled.
#define CONVEXIS_UNROLL _Pragma("GCC unroll 16")

namespace convexis::CONVEXIS_LEVEL {

using Size = Kernels::Size;
using In = Kernels::In;
using Out = Kernels::Out;

inline constexpr Size kLanes = CONVEXIS_LANES;
// Whether there are 32 vector registers, not 16.
#if CONVEXIS_LANES == 8 || defined(CONVEXIS_NEON)
inline constexpr bool kManyRegisters = true;
#else
inline constexpr bool kManyRegisters = false;
#endif
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Vec = double __attribute__((vector_size(8 * CONVEXIS_LANES)));
using Bits = std::uint64_t __attribute__((vector_size(8 * CONVEXIS_LANES)));

CONVEXIS_INLINE Bits to_bits(Vec x) { return reinterpret_cast<Bits>(x); }
CONVEXIS_INLINE Vec from_bits(Bits x) { return reinterpret_cast<Vec>(x); }
CONVEXIS_INLINE Vec broadcast(double x) { return x - Vec{}; }

// times_plus(a, b, c) is a b + c. NEON always fuses it, and other levels do if the compiler can.
#ifdef CONVEXIS_NEON
CONVEXIS_INLINE Vec magnitude(Vec x) { return vabsq_f64(x); }
CONVEXIS_INLINE Vec times_plus(Vec a, Vec b, Vec c) { return vfmaq_f64(c, a, b); }
#else
CONVEXIS_INLINE Vec magnitude(Vec x) { return from_bits(to_bits(x) << 1 >> 1); }
CONVEXIS_INLINE Vec times_plus(Vec a, Vec b, Vec c) { return a * b + c; }
#endif
CONVEXIS_INLINE Vec times_plus(Vec a, double b, Vec c) { return times_plus(a, broadcast(b), c); }

#if CONVEXIS_LANES == 8

CONVEXIS_INLINE __mmask8 first_lanes(Size n) { return static_cast<__mmask8>((1U << n) - 1); }
CONVEXIS_INLINE Vec load_part(const double* p, Size n) {
  return _mm512_maskz_loadu_pd(first_lanes(n), p);
}
CONVEXIS_INLINE void store_part(double* p, Size n, Vec x) {
  _mm512_mask_storeu_pd(p, first_lanes(n), x);
}
// The unmasked intrinsic sets off a false warning in GCC 12.
CONVEXIS_INLINE Vec square_root(Vec x) { return _mm512_maskz_sqrt_pd(first_lanes(8), x); }
CONVEXIS_INLINE bool all_below(Vec x, double limit) {
  return _mm512_cmp_pd_mask(x, broadcast(limit), _CMP_NLT_UQ) == 0;
}
CONVEXIS_INLINE double total(Vec x) {
  const __m256d four = __m256d{x[0], x[1], x[2], x[3]} + __m256d{x[4], x[5], x[6], x[7]};
  const __m128d two = _mm256_castpd256_pd128(four) + _mm256_extractf128_pd(four, 1);
  return two[0] + two[1];
}

#elif CONVEXIS_LANES == 4

CONVEXIS_INLINE __m256i first_lanes(Size n) {
  return _mm256_cmpgt_epi64(_mm256_set1_epi64x(n), _mm256_setr_epi64x(0, 1, 2, 3));
}
CONVEXIS_INLINE Vec load_part(const double* p, Size n) {
  return _mm256_maskload_pd(p, first_lanes(n));
}
CONVEXIS_INLINE void store_part(double* p, Size n, Vec x) {
  _mm256_maskstore_pd(p, first_lanes(n), x);
}
CONVEXIS_INLINE Vec square_root(Vec x) { return _mm256_sqrt_pd(x); }
CONVEXIS_INLINE bool all_below(Vec x, double limit) {
  return _mm256_movemask_pd(_mm256_cmp_pd(x, broadcast(limit), _CMP_NLT_UQ)) == 0;
}
CONVEXIS_INLINE double total(Vec x) {
  const __m128d two = _mm256_castpd256_pd128(x) + _mm256_extractf128_pd(x, 1);
  return two[0] + two[1];
}

#else

CONVEXIS_INLINE Vec load_part(const double* p, Size /*n*/) { return Vec{*p, 0}; }
CONVEXIS_INLINE void store_part(double* p, Size /*n*/, Vec x) { *p = x[0]; }
#ifdef CONVEXIS_NEON
CONVEXIS_INLINE Vec square_root(Vec x) { return vsqrtq_f64(x); }
CONVEXIS_INLINE bool all_below(Vec x, double limit) {
  return vminvq_u32(vreinterpretq_u32_u64(vcltq_f64(x, broadcast(limit)))) != 0;
}
CONVEXIS_INLINE double total(Vec x) { return vaddvq_f64(x); }
#else
CONVEXIS_INLINE Vec square_root(Vec x) {
#ifdef __SSE2__
  return _mm_sqrt_pd(x);
#else
  return Vec{std::sqrt(x[0]), std::sqrt(x[1])};
#endif
}
CONVEXIS_INLINE bool all_below(Vec x, double limit) { return x[0] < limit && x[1] < limit; }
CONVEXIS_INLINE double total(Vec x) { return x[0] + x[1]; }
#endif

#endif

// Loads or stores the first min(n, kLanes) lanes, for a positive n. Other lanes load as 0. The end
// of an array thus runs through the same arithmetic as the rest.
CONVEXIS_INLINE Vec load(const double* p, Size n = kLanes) {
  if (__builtin_expect(n < kLanes, 0)) return load_part(p, n);
  Vec x;
  std::memcpy(&x, p, sizeof x);
  return x;
}

CONVEXIS_INLINE void store(double* p, Vec x, Size n = kLanes) {
  if (__builtin_expect(n < kLanes, 0)) {
    store_part(p, n, x);
  } else {
    // Unlike memcpy, a typed store cannot alias the caller's sizes and pointers.
    typedef double Unaligned __attribute__((vector_size(8 * CONVEXIS_LANES), aligned(8)));
    *reinterpret_cast<Unaligned*>(p) = x;
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
