// The parts of log densities: distances from a centre, and the sum over a mixture.
#pragma once

#include <vector>

#include "core/kernels/elementary.h"

namespace convexis::CONVEXIS_LEVEL {

// The distances of kTall vectors of rows. With kTall = 1 the vector may be a partial one.
template <int kTall, bool kScaled>
CONVEXIS_INLINE void distance_tile(In x, Size row, const double* centre, const double* scale,
                                   double* out) {
  const Size left = kTall == 1 ? x.rows - row : kLanes;
  Vec sum[kTall] = {};
  for (Size j = 0; j < x.cols; ++j) {
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) {
      Vec offset = load(x.data + j * x.stride + row + t * kLanes, left) - centre[j];
      if constexpr (kScaled) offset *= scale[j];
      sum[t] = times_plus(offset, offset, sum[t]);
    }
  }
  CONVEXIS_UNROLL
  for (int t = 0; t < kTall; ++t) store(out + row + t * kLanes, sum[t], left);
}

template <bool kScaled>
CONVEXIS_INLINE void distances(In x, const double* centre, const double* scale, double* out) {
  constexpr int kTall = 8;
  Size row = 0;
  for (; row + kTall * kLanes <= x.rows; row += kTall * kLanes) {
    distance_tile<kTall, kScaled>(x, row, centre, scale, out);
  }
  for (; row < x.rows; row += kLanes) distance_tile<1, kScaled>(x, row, centre, scale, out);
}

CONVEXIS_KERNEL void squared_distance(In x, const double* centre, const double* inverse_scale,
                                      double* out) {
  if (inverse_scale == nullptr) {
    distances<false>(x, centre, nullptr, out);
  } else {
    distances<true>(x, centre, inverse_scale, out);
  }
}

// Adds to `sum` the squares of whitened coordinates first, ..., first + kWide - 1. `centred` holds
// kTall vectors per coordinate.
template <int kTall, int kWide>
CONVEXIS_INLINE void add_whitened(const double* centred, const double* w, Size d, Size first,
                                  Vec* sum) {
  Vec y[kWide][kTall] = {};
  for (Size k = 0; k < first; ++k) {
    CONVEXIS_UNROLL
    for (int r = 0; r < kWide; ++r) {
      CONVEXIS_UNROLL
      for (int t = 0; t < kTall; ++t) {
        y[r][t] =
            times_plus(load(centred + (k * kTall + t) * kLanes), w[k * d + first + r], y[r][t]);
      }
    }
  }
  CONVEXIS_UNROLL
  for (int r = 0; r < kWide; ++r) {
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) {
      CONVEXIS_UNROLL
      for (int c = 0; c <= r; ++c) {
        const Size k = first + c;
        y[r][t] =
            times_plus(load(centred + (k * kTall + t) * kLanes), w[k * d + first + r], y[r][t]);
      }
      sum[t] = times_plus(y[r][t], y[r][t], sum[t]);
    }
  }
}

template <int kTall>
CONVEXIS_INLINE void whitened_tile(In x, Size row, const double* centre, const double* w,
                                   double* centred, double* out) {
  constexpr int kWide = kManyRegisters ? 4 : 3;
  const Size left = kTall == 1 ? x.rows - row : kLanes;
  for (Size j = 0; j < x.cols; ++j) {
    const double middle = centre[j];
    CONVEXIS_UNROLL
    for (int t = 0; t < kTall; ++t) {
      store(centred + (j * kTall + t) * kLanes,
            load(x.data + j * x.stride + row + t * kLanes, left) - middle);
    }
  }
  Vec sum[kTall] = {};
  // The odd coordinates go first, where the rows of W are short.
  Size j = 0;
  for (; j < x.cols % kWide; ++j) add_whitened<kTall, 1>(centred, w, x.cols, j, sum);
  for (; j < x.cols; j += kWide) add_whitened<kTall, kWide>(centred, w, x.cols, j, sum);
  CONVEXIS_UNROLL
  for (int t = 0; t < kTall; ++t) store(out + row + t * kLanes, sum[t], left);
}

CONVEXIS_KERNEL void whitened_distance(In x, const double* centre, const double* w, double* out) {
  constexpr int kTall = kManyRegisters ? 4 : 3;
  constexpr Size kOnStack = 128;
  alignas(sizeof(Vec)) double stack[kOnStack * kTall * kLanes];
  std::vector<double> heap(x.cols > kOnStack ? x.cols * kTall * kLanes : 0);
  double* centred = heap.empty() ? stack : heap.data();
  Size row = 0;
  for (; row + kTall * kLanes <= x.rows; row += kTall * kLanes) {
    whitened_tile<kTall>(x, row, centre, w, centred, out);
  }
  for (; row < x.rows; row += kLanes) whitened_tile<1>(x, row, centre, w, centred, out);
}

inline constexpr double kLeastRatio = 1e-100;
// Few enough rows for three passes over the columns to stay in cache.
inline constexpr Size kMixRows = 128;

// mix() for at most kMixRows rows. A log density more than -least below its row's largest is lost.
CONVEXIS_INLINE void mix_rows(Out z, const double* weights, double least, double* log_mixture) {
  const Size n = z.rows;
  Vec top[kMixRows / kLanes];
  Vec sum[kMixRows / kLanes];
  for (Size k = 0; k < kMixRows / kLanes; ++k) {
    // A finite start keeps a row of -Inf from turning into NaN.
    top[k] = broadcast(std::numeric_limits<double>::lowest());
    sum[k] = Vec{};
  }
  for (Size j = 0; j < z.cols; ++j) {
    const double* column = z.data + j * z.stride;
    for (Size i = 0, k = 0; i < n; i += kLanes, ++k) {
      const Vec v = load(column + i, n - i);
      top[k] = top[k] > v ? top[k] : v;
    }
  }
  for (Size j = 0; j < z.cols; ++j) {
    double* column = z.data + j * z.stride;
    const double weight = weights[j];
    for (Size i = 0, k = 0; i < n; i += kLanes, ++k) {
      const Vec density = exp_above(load(column + i, n - i) - top[k], least);
      sum[k] = times_plus(density, weight, sum[k]);
      store(column + i, density, n - i);
    }
  }
  Vec inverse[kMixRows / kLanes];
  for (Size i = 0, k = 0; i < n; i += kLanes, ++k) {
    store(log_mixture + i, top[k] + log_anywhere(sum[k]), n - i);
    inverse[k] = sum[k] == 0 ? Vec{} : 1 / sum[k];
  }
  for (Size j = 0; j < z.cols; ++j) {
    double* column = z.data + j * z.stride;
    for (Size i = 0, k = 0; i < n; i += kLanes, ++k) {
      const Vec ratio = load(column + i, n - i) * inverse[k];
      store(column + i, ratio < kLeastRatio ? Vec{} : ratio, n - i);
    }
  }
}

CONVEXIS_KERNEL void mix(Out z, const double* weights, double* log_mixture) {
  double lightest = 1;
  for (Size j = 0; j < z.cols; ++j) lightest = std::min(lightest, weights[j]);
  const double least = std::max(kLogSmallest, std::log(lightest * kLeastRatio));
  for (Size row = 0; row < z.rows; row += kMixRows) {
    const Out rows{z.data + row, std::min(kMixRows, z.rows - row), z.cols, z.stride};
    mix_rows(rows, weights, least, log_mixture + row);
  }
}

}  // namespace convexis::CONVEXIS_LEVEL
