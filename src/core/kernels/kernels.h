// The inner loops, built once per instruction level and picked at load.
//
// Matrices are column-major. No kernel needs aligned or padded memory, reads or writes past the
// stated sizes, or gives a result that depends on the address of its data. An elementwise kernel
// may work in place.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace convexis {

// Column j of the matrix starts at data + j * stride.
template <class T>
struct Strided {
  T* data;
  std::ptrdiff_t rows;
  std::ptrdiff_t cols;
  std::ptrdiff_t stride;
};

struct Kernels {
  using Size = std::ptrdiff_t;
  using In = Strided<const double>;
  using Out = Strided<double>;

  // "baseline", "avx2", "avx512" or "neon".
  const char* level;

  // Numbers first, ..., first + n - 1 of the counter-based stream `key`, uniform on the open
  // interval (0, 1) with 52 random bits. The same bits at every level.
  void (*uniform)(std::uint64_t key, std::uint64_t first, Size n, double* out);
  // Nested uniform (Owen) scrambling of 32-digit binary fractions, by a hash keyed with `key`.
  // The digits come in reverse: bit 0 is the leading one. Each result is the midpoint of its cell
  // of width 2^-32, and is uniform over keys. The same bits at every level.
  void (*scramble)(const std::uint32_t* reversed_digits, std::uint64_t key, Size n, double* out);
  // The standard normal quantile, to a relative 1e-14 for p from 1e-300 to below 1.
  void (*normal_quantile)(const double* p, Size n, double* out);
  // P(Z > |z|) for a standard normal Z, to a relative 1e-13 until it underflows.
  void (*normal_tail)(const double* z, Size n, double* out);

  // exp(x - shift). Results below 1e-307 are 0; infinities and NaN behave as in <cmath>.
  void (*exp)(const double* x, double shift, Size n, double* out);
  // log(x), for every x, as in <cmath>.
  void (*log)(const double* x, Size n, double* out);

  // out[i] = sum_j ((x[i, j] - centre[j]) * inverse_scale[j])^2. A null inverse_scale means 1.
  void (*squared_distance)(In x, const double* centre, const double* inverse_scale, double* out);
  // out[i] = |W (x[i, ] - centre)|^2, for a lower triangular W of order x.cols and that stride.
  void (*whitened_distance)(In x, const double* centre, const double* w, double* out);
  // On entry z[i, j] = log q_j(x_i), which may be -Inf. On exit z[i, j] = q_j / q and
  // log_mixture[i] = log q, where q = sum_j weights[j] q_j and every weight is positive. A ratio
  // below 1e-100 may become 0, so that products of ratios are never subnormal. A row of -Inf
  // gives zeros and -Inf.
  void (*mix)(Out z, const double* weights, double* log_mixture);

  // c += a b, for a tall a.
  void (*add_product)(In a, In b, Out c);
  // c += a' b, for tall a and b.
  void (*add_cross)(In a, In b, Out c);
  // c += a' a, for a tall a and a symmetric c. Both triangles are written.
  void (*add_gram)(In a, Out c);
};

// The best level that this processor runs, or the one named by the environment variable
// CONVEXIS_KERNELS if the processor runs it.
const Kernels& kernels();

// Every level that this processor runs, the baseline first.
std::vector<const Kernels*> available_kernels();

}  // namespace convexis
