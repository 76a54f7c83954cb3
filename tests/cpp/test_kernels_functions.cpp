#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include "core/kernels/kernels.h"

namespace convexis {
namespace {

using Values = std::vector<double>;
using Elementwise = void (*)(const double*, Kernels::Size, double*);
using Limits = std::numeric_limits<double>;

Values grid(double from, double to, int n = 4001) {
  Values x(n);
  for (int i = 0; i < n; ++i) x[i] = from + (to - from) * i / (n - 1);
  return x;
}

Values log_grid(double from, double to) {
  Values x = grid(std::log(from), std::log(to));
  for (double& value : x) value = std::exp(value);
  return x;
}

Values in_place(Elementwise kernel, Values x) {
  kernel(x.data(), static_cast<Kernels::Size>(x.size()), x.data());
  return x;
}

Values exp_in_place(const Kernels& level, Values x, double shift = 0) {
  level.exp(x.data(), shift, static_cast<Kernels::Size>(x.size()), x.data());
  return x;
}

// The largest of error(x[i], y[i]), or NaN if there is one.
template <class Error>
double worst(const Values& x, const Values& y, Error error) {
  double largest = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto size = static_cast<double>(std::abs(error(x[i], y[i])));
    if (std::isnan(size) || size > largest) largest = size;
  }
  return largest;
}

long double upper_tail(long double z) { return std::erfc(z / std::sqrt(2.0L)) / 2; }

// One Newton step from z towards the true quantile, as a share of z.
long double quantile_error(long double p, long double z) {
  const long double size = std::abs(z);
  const long double miss = size < 1 ? std::abs(p - 0.5L) - std::erf(size / std::sqrt(2.0L)) / 2
                                    : upper_tail(size) - std::min(p, 1 - p);
  const long double density = std::exp(-z * z / 2) / std::sqrt(2 * std::acos(-1.0L));
  return (z < 0) == (p < 0.5L) ? miss / density / size : 1;
}

TEST_CASE("exp is right to two units in the last place") {
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    for (const Values& x : {grid(-706.8, 709.78), grid(-1, 1), grid(708, 709.78)}) {
      CHECK(worst(x, exp_in_place(*level, x), [](long double a, long double b) {
              return b / std::exp(a) - 1;
            }) < 2 * Limits::epsilon());
    }
    CHECK(exp_in_place(*level, {1e5}, 1e5) == Values{1});
  }
}

TEST_CASE("exp flushes tiny results, overflows and passes NaN on") {
  const double inf = Limits::infinity();
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    CHECK(exp_in_place(*level, {-inf, -1e300, -707, 0, 709.79, 1e300, inf}) ==
          Values{0, 0, 0, 1, inf, inf, inf});
    CHECK(std::isnan(exp_in_place(*level, {1, Limits::quiet_NaN()})[1]));
    CHECK(std::isnan(exp_in_place(*level, {-inf}, -inf)[0]));
  }
}

TEST_CASE("log is right to two units in the last place, subnormal numbers included") {
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    for (const Values& x : {log_grid(1e-323, 1.7e308), grid(0.5, 2), grid(1 - 1e-9, 1 + 2e-9)}) {
      CHECK(worst(x, in_place(level->log, x), [](long double a, long double b) {
              return b / std::log(a) - 1;
            }) < 2 * Limits::epsilon());
    }
  }
}

TEST_CASE("log treats zero, infinity and negative numbers as the standard library does") {
  const double inf = Limits::infinity();
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    CHECK(in_place(level->log, {0, -0.0, 1, inf}) == Values{-inf, -inf, 0, inf});
    for (const double y : in_place(level->log, {-1, -inf, -1e-320, Limits::quiet_NaN()})) {
      CHECK(std::isnan(y));
    }
  }
}

TEST_CASE("normal_quantile is right to 1e-14 from 1e-300 to the last double below 1") {
  Values near_one = log_grid(0x1p-53, 0.4);
  for (double& p : near_one) p = 1 - p;
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    for (const Values& p :
         {log_grid(1e-300, 0.49), grid(1e-4, 0.9997), grid(0.5 - 1e-9, 0.5 + 2e-9), near_one}) {
      CHECK(worst(p, in_place(level->normal_quantile, p), quantile_error) < 1e-14);
    }
    CHECK(in_place(level->normal_quantile, {0, 0.5, 1}) ==
          Values{-Limits::infinity(), 0, Limits::infinity()});
    for (const double p : {-0.1, 1.1, Limits::quiet_NaN()}) {
      CHECK(std::isnan(in_place(level->normal_quantile, Values(8, p))[0]));
    }
  }
}

TEST_CASE("normal_tail is right to 1e-13 on both sides until it underflows") {
  // Without extended precision, the reference itself loses z^2 units in the last place.
  const double tolerance = 1e-13 + 1400 * std::numeric_limits<long double>::epsilon();
  const Values z = grid(-37.4, 37.5);
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    CHECK(worst(z, in_place(level->normal_tail, z), [](long double a, long double b) {
            return b / upper_tail(std::abs(a)) - 1;
          }) < tolerance);
    CHECK(in_place(level->normal_tail, {40, -1e200, Limits::infinity()}) == Values{0, 0, 0});
    CHECK(std::isnan(in_place(level->normal_tail, {Limits::quiet_NaN()})[0]));
  }
}

TEST_CASE("an element's result does not depend on its place or its neighbours") {
  const Values x{0.3, 1e-9, 0.999, 0.5, 0, 0.71, 0.02, 1 - 1e-12, 0.11, 0.93, 1e-310};
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    for (const Elementwise kernel : {level->log, level->normal_quantile, level->normal_tail}) {
      Values singly;
      for (const double value : x) singly.push_back(in_place(kernel, {value})[0]);
      CHECK(singly == in_place(kernel, x));
    }
  }
}

TEST_CASE("the baseline comes first, and the level in use is one that this processor runs") {
  const auto levels = available_kernels();
  CHECK(std::string(levels.front()->level) == "baseline");
  CHECK(std::count(levels.begin(), levels.end(), &kernels()) == 1);
}

TEST_CASE("the build holds the level that this processor calls for") {
  std::string wanted = "baseline";
#if defined(__aarch64__)
  wanted = "neon";
#elif defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) wanted = "avx2";
#endif
  std::vector<std::string> names;
  for (const Kernels* level : available_kernels()) names.emplace_back(level->level);
  CHECK_THAT(names, Catch::VectorContains(wanted));
}

}  // namespace
}  // namespace convexis
