// The frame around the body that is given to cpp_integrand().
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>
#include <numeric>
#include <random>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "convexis.h"

// A body that forgets to return would otherwise compile, and then crash.
#pragma GCC diagnostic error "-Wreturn-type"
// Without this, abs(0.5) would be the integer function's 0.
using std::abs;

#define CONVEXIS_POINT(Result, out)                                        \
  static inline Result convexis_point(                                     \
      [[maybe_unused]] const double* x, [[maybe_unused]] int d,            \
      [[maybe_unused]] const double* data, [[maybe_unused]] int data_size, \
      [[maybe_unused]] uint64_t seed, [[maybe_unused]] double* out)

// The user's code goes here.

template <class Point>
static int convexis_evaluate(const convexis_batch* b, Point convexis_point) {
  // A read a little past either end of x finds NaN, which the estimator reports.
  constexpr int margin = 16;
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const int d = static_cast<int>(b->d);
  std::vector<double> padded_x(d + 2 * margin, nan);
  std::vector<double> padded_out(b->outputs + margin, nan);
  double* x = padded_x.data() + margin;
  double* out = padded_out.data();
  const double* data = b->data_size > 0 ? b->data : padded_x.data();
  const int size = static_cast<int>(b->data_size);
  for (ptrdiff_t i = 0; i < b->n; ++i) {
    for (int j = 0; j < d; ++j) x[j] = b->x[i + j * b->x_stride];
    if constexpr (std::is_void_v<decltype(convexis_point(x, d, data, size, 0, out))>) {
      std::fill_n(out, b->outputs, nan);
      convexis_point(x, d, data, size, b->seed + i, out);
      for (ptrdiff_t k = 0; k < b->outputs; ++k) b->out[i + k * b->out_stride] = out[k];
    } else {
      b->out[i] = convexis_point(x, d, data, size, b->seed + i, out);
    }
  }
  if (!std::isnan(out[b->outputs])) throw std::out_of_range("it wrote past the end of `out`");
  return 0;
}

static int convexis_run(const convexis_batch* b) {
  try {
    return convexis_evaluate(b, [](auto... arguments) { return convexis_point(arguments...); });
  } catch (const std::exception& error) {
    std::snprintf(b->message, b->message_size, "%s", error.what());
  } catch (...) {
    std::snprintf(b->message, b->message_size, "it threw an exception");
  }
  return 1;
}

extern "C" SEXP convexis_entry() { return convexis_pointer(convexis_run); }
