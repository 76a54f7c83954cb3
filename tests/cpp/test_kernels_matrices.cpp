#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <cmath>
#include <limits>
#include <vector>

#include "core/kernels/kernels.h"

namespace convexis {
namespace {

using Size = Kernels::Size;
constexpr double kMinusInf = -std::numeric_limits<double>::infinity();

// Random entries in (-1, 1), with NaN between the columns and nothing after the last, so that a
// stray read spoils the result and a stray write shows.
struct Padded {
  Padded(Size rows, Size cols, std::uint64_t key, Size padding = 3)
      : rows(rows), cols(cols), stride(rows + padding), data(stride * cols - padding, NAN) {
    for (Size j = 0; j < cols; ++j) {
      kernels().uniform(key, j * rows, rows, &at(0, j));
      for (Size i = 0; i < rows; ++i) at(i, j) = 2 * at(i, j) - 1;
    }
  }
  double& at(Size i, Size j = 0) { return data[j * stride + i]; }
  Kernels::In in() const { return {data.data(), rows, cols, stride}; }
  Kernels::Out out() { return {data.data(), rows, cols, stride}; }

  Size rows, cols, stride;
  std::vector<double> data;
};

// Entries that differ by more than `tolerance`, or of which only one is NaN.
int mismatches(const Padded& a, const Padded& b, double tolerance) {
  int count = 0;
  for (std::size_t i = 0; i < a.data.size(); ++i) {
    const double x = a.data[i];
    const double y = b.data[i];
    count += std::isnan(x) != std::isnan(y) || std::abs(x - y) > tolerance;
  }
  return count;
}

// A bound on the rounding in a sum of that many terms below 1.
double rounding(Size terms) { return 1e-15 * static_cast<double>((terms + 1) * (terms + 1)); }

// Rows and two counts of columns, chosen to straddle every tile and panel size.
const std::vector<std::array<Size, 3>> kShapes{{1, 1, 1},    {3, 2, 2},     {9, 5, 3},
                                               {33, 13, 4},  {71, 4, 5},    {128, 7, 6},
                                               {131, 14, 7}, {530, 11, 13}, {45, 133, 8}};

TEST_CASE("add_product matches a scalar sum at every level") {
  for (const auto& shape : kShapes) {
    Padded a(shape[0], shape[1], 1), b(shape[1], shape[2], 2), expected(shape[0], shape[2], 3);
    for (Size i = 0; i < a.rows; ++i) {
      for (Size j = 0; j < b.cols; ++j) {
        for (Size k = 0; k < a.cols; ++k) expected.at(i, j) += a.at(i, k) * b.at(k, j);
      }
    }
    for (const Kernels* level : available_kernels()) {
      CAPTURE(level->level, shape);
      Padded c(a.rows, b.cols, 3);
      level->add_product(a.in(), b.in(), c.out());
      CHECK(mismatches(c, expected, rounding(a.cols)) == 0);
    }
  }
}

Padded plus_cross(Padded c, Padded a, Padded b) {
  for (Size i = 0; i < a.cols; ++i) {
    for (Size j = 0; j < b.cols; ++j) {
      for (Size k = 0; k < a.rows; ++k) c.at(i, j) += a.at(k, i) * b.at(k, j);
    }
  }
  return c;
}

TEST_CASE("add_cross matches a scalar sum at every level") {
  for (const auto& shape : kShapes) {
    const Padded a(shape[0], shape[1], 1), b(shape[0], shape[2], 2), start(shape[1], shape[2], 3);
    const Padded expected = plus_cross(start, a, b);
    for (const Kernels* level : available_kernels()) {
      CAPTURE(level->level, shape);
      Padded c = start;
      level->add_cross(a.in(), b.in(), c.out());
      CHECK(mismatches(c, expected, rounding(a.rows)) == 0);
    }
  }
}

TEST_CASE("add_gram matches a scalar sum in both triangles at every level") {
  for (const auto& shape : kShapes) {
    const Padded a(shape[0], shape[1], 1);
    Padded start(a.cols, a.cols, 3);
    for (Size j = 0; j < a.cols; ++j) {
      for (Size i = 0; i < j; ++i) start.at(i, j) = start.at(j, i);
    }
    const Padded expected = plus_cross(start, a, a);
    for (const Kernels* level : available_kernels()) {
      CAPTURE(level->level, shape);
      Padded c = start;
      level->add_gram(a.in(), c.out());
      CHECK(mismatches(c, expected, rounding(a.rows)) == 0);
    }
  }
}

TEST_CASE("the distances match scalar sums at every level") {
  for (const auto& shape : kShapes) {
    const Size n = shape[0];
    const Size d = shape[1];
    Padded x(n, d, 1), centre(d, 1, 2), scale(d, 1, 3), w(d, d, 4, 0);
    Padded plain(n, 1, 5), scaled(n, 1, 5), whitened(n, 1, 5);
    for (Size i = 0; i < n; ++i) {
      plain.at(i) = scaled.at(i) = whitened.at(i) = 0;
      for (Size j = 0; j < d; ++j) {
        plain.at(i) += std::pow(x.at(i, j) - centre.at(j), 2);
        scaled.at(i) += std::pow((x.at(i, j) - centre.at(j)) * scale.at(j), 2);
        double y = 0;
        for (Size k = 0; k <= j; ++k) y += w.at(j, k) * (x.at(i, k) - centre.at(k));
        whitened.at(i) += y * y;
      }
    }
    for (const Kernels* level : available_kernels()) {
      CAPTURE(level->level, shape);
      Padded out(n, 1, 5);
      level->squared_distance(x.in(), &centre.at(0), nullptr, &out.at(0));
      CHECK(mismatches(out, plain, 4 * rounding(d)) == 0);
      level->squared_distance(x.in(), &centre.at(0), &scale.at(0), &out.at(0));
      CHECK(mismatches(out, scaled, 4 * rounding(d)) == 0);
      level->whitened_distance(x.in(), &centre.at(0), &w.at(0), &out.at(0));
      CHECK(mismatches(out, whitened, 4 * rounding(d * d)) == 0);
    }
  }
}

TEST_CASE("mix matches scalar sums at every level, far below the range of exp") {
  constexpr double kOffset = -1e5;
  for (const auto& shape : kShapes) {
    Padded logs(shape[0], shape[1], 1), weights(shape[1], 1, 2), log_mixture(shape[0], 1, 3);
    for (double& weight : weights.data) weight = 1.1 + weight;
    for (double& value : logs.data) value = kOffset + 30 * value;
    Padded ratios = logs;
    for (Size i = 0; i < logs.rows; ++i) {
      double sum = 0;
      for (Size j = 0; j < logs.cols; ++j) sum += weights.at(j) * std::exp(logs.at(i, j) - kOffset);
      for (Size j = 0; j < logs.cols; ++j) {
        ratios.at(i, j) = std::exp(logs.at(i, j) - kOffset) / sum;
      }
      log_mixture.at(i) = kOffset + std::log(sum);
    }
    for (const Kernels* level : available_kernels()) {
      CAPTURE(level->level, shape);
      Padded z = logs;
      Padded out(logs.rows, 1, 3);
      level->mix(z.out(), &weights.at(0), &out.at(0));
      CHECK(mismatches(z, ratios, 10 * rounding(z.cols)) == 0);
      CHECK(mismatches(out, log_mixture, 1e-15 * -kOffset) == 0);
    }
  }
}

TEST_CASE("mix copes with zero densities, negligible ratios and tiny weights") {
  const std::array<double, 2> weights{1e-150, 1};
  for (const Kernels* level : available_kernels()) {
    CAPTURE(level->level);
    std::array<double, 8> z{kMinusInf, kMinusInf, -300, 0, kMinusInf, 2, 0, -300};
    std::array<double, 4> out{};
    level->mix({z.data(), 4, 2, 4}, weights.data(), out.data());
    CHECK(std::vector<double>{z[0], z[4], out[0]} == std::vector<double>{0, 0, kMinusInf});
    CHECK(std::vector<double>{z[1], z[5], out[1]} == std::vector<double>{0, 1, 2});
    CHECK(z[2] == 0);
    CHECK(z[7] == Approx(1));
    CHECK(out[3] == Approx(-300));
  }
}

}  // namespace
}  // namespace convexis
