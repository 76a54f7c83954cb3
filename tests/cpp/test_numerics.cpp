// Roots, table look-ups, least squares and importance weights.
#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>
#include <vector>

#include "core/numerics/least_squares.h"
#include "core/numerics/locator.h"
#include "core/numerics/roots.h"
#include "core/numerics/weights.h"
#include "random_matrix.h"

namespace convexis {

TEST_CASE("a locator counts the values below each point, however they are spaced") {
  const Index size = GENERATE(0, 1, 2, 7, 255);
  // Even, crowded at one end, and crowded at the other.
  const double power = GENERATE(1.0, 9.0, 0.01);
  const bool has_tie = GENERATE(false, true);
  Vector sorted = Vector::LinSpaced(size, 0, 1).array().pow(power) - 0.3;
  if (has_tie && size > 1) sorted[size - 2] = sorted[size - 1];
  std::vector<double> x = {-kInf, kInf, -1e300, 1e300, std::nan("")};
  for (Index k = 0; k < size; ++k)
    x.insert(x.end(), {std::nextafter(sorted[k], -1), sorted[k], std::nextafter(sorted[k], 1)});
  for (int k = -2000; k <= 2000; ++k) x.push_back(k / 2000.0);
  std::vector<Index> counted(x.size(), -1);
  Locator(sorted).each(x.data(), size_of(x), [&](Index i, Index count) { counted[i] = count; });
  std::vector<Index> truth(x.size());
  std::transform(x.begin(), x.end(), truth.begin(),
                 [&](double at) { return (sorted.array() < at).count(); });
  CHECK(counted == truth);
}

TEST_CASE("bisection closes in on each root, or on an end if there is none") {
  const Vector cubes = (Vector(3) << 2, 27, 1e6).finished();
  const Brackets found =
      bisect([&](const Vector& t) -> Vector { return t.array().cube() - cubes.array(); },
             {Vector::Zero(3), Vector::Constant(3, 8)}, 30);
  CHECK(found.middle()[0] == Approx(std::cbrt(2.0)).margin(1e-8));
  CHECK(found.middle()[1] == Approx(3).margin(1e-8));
  CHECK(found.high[2] == 8);
}

TEST_CASE("roots take a few calls if there are slopes, and a bisection's if there are none") {
  const int form = GENERATE(0, 1, 2, 3);
  const Vector roots = (Vector(3) << 0.3, 7.9, 20).finished();
  int calls = 0;
  const auto rising = [&](const Rows& which, const Vector& at) {
    ++calls;
    const Vector gap = at - take_rows(roots, which);
    return gap
        .unaryExpr([form](double x) {
          return form == 0   ? x
                 : form == 1 ? std::asinh(x)
                 : form == 2 ? std::expm1(9 * x)
                 : x < 0     ? -1
                             : 1;
        })
        .eval();
  };
  const Vector found = find_roots(rising, {Vector::Zero(3), Vector::Constant(3, 8)}, 1e-8);
  CHECK(found[0] == Approx(0.3).margin(1e-8));
  CHECK(found[1] == Approx(7.9).margin(1e-8));
  CHECK(std::isnan(found[2]));
  // Bisection takes 30 halvings, after the two ends.
  CHECK(calls <= std::vector<int>{4, 14, 64, 32}[form]);
}

TEST_CASE("least squares leaves a residual at right angles to the weighted columns") {
  const Matrix x = random_matrix(40, 3, 1);
  const Matrix y = random_matrix(40, 2, 2);
  const Vector weight = random_matrix(40, 1, 3).cwiseAbs();
  const Matrix residual = y - x * least_squares(x, y, weight);
  CHECK((x.transpose() * weight.asDiagonal() * residual).norm() < 1e-8);
}

TEST_CASE("a line explains a linear score, and little of a bowl") {
  const Matrix x = random_matrix(500, 3, 4);
  const Vector slope = Vector::LinSpaced(3, -1, 2);
  const Line line = fit_line(x, (x * slope).array() + 7);
  CHECK(line.intercept == Approx(7));
  CHECK(line.slope.isApprox(slope, 1e-6));
  CHECK(line.unexplained < 1e-8);
  CHECK(fit_line(x, x.rowwise().squaredNorm()).unexplained > 0.9);
}

TEST_CASE("weights are normalised at any scale, and clipped until enough points count") {
  const Vector weight = normalised_weights(Vector::LinSpaced(50, -1e4, -1e4 + 49));
  CHECK(weight[49] == Approx(1 - std::exp(-1.0)));
  CHECK(effective_size(weight) == Approx(1 / std::tanh(0.5)));
  const Vector clipped = clip_weights(weight, 10);
  CHECK(effective_size(clipped) >= 10);
  CHECK(clipped[1] / clipped[0] == Approx(std::exp(1.0)));
}

TEST_CASE("systematic counts are each within 1 of their expectations, and unbiased") {
  const Vector expected = (Vector(4) << 0.3, 2.5, 0, 4.2).finished();
  constexpr int kRepeats = 4000;
  Vector total = Vector::Zero(4);
  double farthest = 0;
  for (int key = 0; key < kRepeats; ++key) {
    const std::vector<Index> counts = systematic_counts(expected, key);
    for (Index k = 0; k < 4; ++k) {
      total[k] += static_cast<double>(counts[k]);
      farthest = std::max(farthest, std::abs(static_cast<double>(counts[k]) - expected[k]));
    }
  }
  CHECK(farthest < 1);
  CHECK((total / kRepeats - expected).cwiseAbs().maxCoeff() < 4 * 0.5 / std::sqrt(kRepeats));
}

}  // namespace convexis
