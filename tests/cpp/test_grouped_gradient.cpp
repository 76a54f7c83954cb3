#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/search/grouped_gradient.h"
#include "core/random/source.h"
#include "oracles.h"

namespace convexis {
namespace {

constexpr Index kAllowance = 1000;

Vector normals(Index size, std::uint64_t key) {
  Vector out(size);
  Source::independent(key).normal(out);
  return out;
}

// Checks the gradient of a curved function of slope' x, and returns what it cost.
Index checked_cost(const Vector& slope, const Matrix& patterns) {
  const Vector point = normals(slope.size(), 1);
  Oracle oracle = oracle_of([&](const Vector& x) { return std::asinh(0.1 + slope.dot(x - point)); },
                            kAllowance);
  double value = 0;
  const Vector gradient = grouped_gradient(oracle, point, patterns, value);
  REQUIRE(gradient.size() == slope.size());
  CHECK(value == Approx(std::asinh(0.1)));
  CHECK((gradient - slope / std::sqrt(1.01)).norm() < 1e-4 * slope.norm());
  return kAllowance - oracle.allowance();
}

}  // namespace

TEST_CASE("A gradient with no pattern costs no more than plain differences do") {
  for (Index d = 1; d < 70; ++d) {
    CAPTURE(d);
    CHECK(checked_cost(normals(d, 2), Matrix::Ones(d, 1)) <= d + kGroupTrial);
  }
}

TEST_CASE("A gradient that follows a pattern on a run costs a few evaluations for each end") {
  constexpr Index kDim = 251;
  Matrix patterns = Matrix::Ones(kDim, 2);
  patterns.col(1) = normals(kDim, 3);
  const Index followed = GENERATE(0, 1);
  for (Index first = 0; first < 120; first += 17) {
    const Index size = 1 + (37 * first) % 130;
    Vector slope = Vector::Zero(kDim);
    slope.segment(first, size) = -2.5 * patterns.col(followed).segment(first, size);
    CAPTURE(followed, first, size);
    // Each end takes at most seven halvings, of two evaluations each.
    CHECK(checked_cost(slope, patterns) <= kGroupTrial + 28);
  }
}

TEST_CASE("A grouped gradient is refused where rounding swamps its steps, or the oracle runs out") {
  const Vector point = normals(40, 4);
  const Vector slope = normals(40, 5);
  const double grain = GENERATE(1e-9, 1e-7, 1.0);
  Oracle rounded = oracle_of(
      [&](const Vector& x) { return grain * std::round(slope.dot(x) / grain); }, kAllowance);
  double value = 0;
  CHECK(grouped_gradient(rounded, point, Matrix::Ones(40, 1), value).size() == 0);
  Oracle poor = oracle_of([&](const Vector& x) { return slope.dot(x); }, 20);
  CHECK_FALSE(grouped_gradient(poor, point, Matrix::Ones(40, 1), value).allFinite());
}

}  // namespace convexis
