#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <vector>

#include "core/kernels/kernels.h"

namespace convexis {
namespace {

std::vector<double> stream(const Kernels& level, std::uint64_t key, std::uint64_t first, int n) {
  std::vector<double> u(n);
  level.uniform(key, first, n, u.data());
  return u;
}

// The first n points of van der Corput's sequence, whose reversed digits are 0, 1, 2, ...
std::vector<double> scrambled(const Kernels& level, std::uint64_t key, int n) {
  std::vector<std::uint32_t> digits(n);
  for (int i = 0; i < n; ++i) digits[i] = i;
  std::vector<double> u(n);
  level.scramble(digits.data(), key, n, u.data());
  return u;
}

// Pearson's statistic for pairs on a 16 x 16 grid, in standard deviations from its mean.
double pair_score(const std::vector<double>& u, const std::vector<double>& v) {
  std::vector<double> counts(256);
  for (std::size_t i = 0; i < u.size(); ++i) {
    ++counts[16 * static_cast<int>(16 * u[i]) + static_cast<int>(16 * v[i])];
  }
  const double expected = static_cast<double>(u.size()) / 256;
  double statistic = 0;
  for (const double count : counts) statistic += std::pow(count - expected, 2) / expected;
  return std::abs(statistic - 255) / std::sqrt(2 * 255.0);
}

TEST_CASE("uniform and scramble give the same bits at every level and length") {
  const Kernels& baseline = *available_kernels().front();
  for (const Kernels* level : available_kernels()) {
    for (const int n : {0, 1, 7, 16, 37, 1001}) {
      CAPTURE(level->level, n);
      CHECK(stream(*level, 5, 3, n) == stream(baseline, 5, 3, n));
      CHECK(scrambled(*level, 5, n) == scrambled(baseline, 5, n));
    }
  }
}

TEST_CASE("a uniform stream can be entered at any point") {
  const auto whole = stream(kernels(), 9, 0, 100);
  CHECK(stream(kernels(), 9, 37, 63) == std::vector<double>(whole.begin() + 37, whole.end()));
}

TEST_CASE("uniform numbers are midpoints of cells of width 2^-52") {
  const auto u = stream(kernels(), 0, 0, 1000);
  CHECK(std::all_of(u.begin(), u.end(),
                    [](double x) { return x > 0 && x < 1 && std::fmod(x * 0x1p53, 2) == 1; }));
}

TEST_CASE("uniform numbers are independent across lags and across neighbouring keys") {
  constexpr int kCount = 100000;
  const auto u = stream(kernels(), 0, 0, kCount);
  for (const std::uint64_t step : {1ULL, 2ULL, 1ULL << 20, 1ULL << 32, 1ULL << 63}) {
    CAPTURE(step);
    CHECK(pair_score(u, stream(kernels(), 0, step, kCount)) < 4.5);
    CHECK(pair_score(u, stream(kernels(), step, 0, kCount)) < 4.5);
  }
}

TEST_CASE("scrambling keeps one point in each stratum") {
  auto u = scrambled(kernels(), 11, 1024);
  std::sort(u.begin(), u.end());
  int misplaced = 0;
  for (int i = 0; i < 1024; ++i) misplaced += static_cast<int>(1024 * u[i]) != i;
  CHECK(misplaced == 0);
  CHECK(std::fmod(u[0] * 0x1p33, 2) == 1);
}

TEST_CASE("two scrambled points are independent and uniform after the digit where they part") {
  std::vector<double> first;
  std::vector<double> second;
  for (int key = 0; key < 20000; ++key) {
    const auto u = scrambled(kernels(), key, 2);
    first.push_back(u[0]);
    second.push_back(std::fmod(2 * u[1], 1));
  }
  CHECK(pair_score(first, second) < 4.5);
}

TEST_CASE("a scrambled net has the variance and kurtosis of a jittered grid") {
  // In one dimension, nested scrambling puts an independent uniform point in each stratum.
  constexpr int kPoints = 256;
  constexpr int kKeys = 20000;
  double second = 0;
  double fourth = 0;
  for (int key = 0; key < kKeys; ++key) {
    double sum = 0;
    for (const double u : scrambled(kernels(), key, kPoints)) sum += u - 0.5;
    const double square = sum * sum * 12 * kPoints;
    second += square / kKeys;
    fourth += square * square / kKeys;
  }
  CHECK(std::abs(second - 1) < 4.5 * std::sqrt(2.0 / kKeys));
  CHECK(std::abs(fourth - 3) < 4.5 * std::sqrt(96.0 / kKeys));
}

}  // namespace
}  // namespace convexis
