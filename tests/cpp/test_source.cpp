#include <catch2/catch.hpp>
#include <cmath>
#include <set>

#include "core/random/sobol.h"
#include "core/random/source.h"
#include "core/support/special.h"

namespace convexis {
namespace {

Matrix uniforms(Source source, Index n, Index d) {
  Matrix u(n, d);
  source.uniform(u);
  return u;
}

// How many cells of a grid with 2^a by 2^b cells hold a point.
std::size_t cells_filled(const Vector& x, int a, const Vector& y, int b) {
  std::set<std::pair<int, int>> cells;
  for (Index i = 0; i < x.size(); ++i) {
    cells.emplace(static_cast<int>(std::ldexp(x[i], a)), static_cast<int>(std::ldexp(y[i], b)));
  }
  return cells.size();
}

TEST_CASE("the first two Sobol coordinates are a net of the best quality after scrambling") {
  for (const Index first : {0, 256, 1 << 20}) {
    const Matrix u = uniforms(Source::sobol(7, first), 256, 2);
    for (int a = 0; a <= 8; ++a) CHECK(cells_filled(u.col(0), a, u.col(1), 8 - a) == 256);
  }
}

TEST_CASE("every Sobol coordinate is stratified, and the later ones are merely uniform") {
  const Matrix u = uniforms(Source::sobol(8, 0), 128, kSobolCoordinates + 1);
  Index stratified = 0;
  for (Index j = 0; j < u.cols(); ++j) stratified += cells_filled(u.col(j), 7, u.col(j), 0) == 128;
  CHECK(stratified == kSobolCoordinates);
  CHECK(u.minCoeff() > 0);
  CHECK(u.maxCoeff() < 1);
}

TEST_CASE("a Sobol point does not depend on where its run of points began") {
  const Matrix whole = uniforms(Source::sobol(9, 0), 3000, 5);
  for (const Index first : {1, 31, 33, 1500}) {
    CHECK(uniforms(Source::sobol(9, first), 1200, 5) == whole.middleRows(first, 1200));
  }
}

TEST_CASE("over its scrambles a Sobol point is uniform, with independent coordinates") {
  constexpr Index kKeys = 4000;
  Matrix u(kKeys, 3);
  for (Index k = 0; k < kKeys; ++k) u.row(k) = uniforms(Source::sobol(child_key(1, k), 5), 1, 3);
  const Matrix z = (u.array() - 0.5) * std::sqrt(12.0);
  const double bound = 4.5 / std::sqrt(kKeys);
  CHECK(z.colwise().mean().cwiseAbs().maxCoeff() < bound);
  CHECK((z.transpose().lazyProduct(z) / kKeys - Matrix::Identity(3, 3)).norm() < 3 * bound);
}

TEST_CASE("keys differ across parents and children") {
  std::set<std::uint64_t> keys;
  for (int parent = 0; parent < 200; ++parent) {
    for (int child = 0; child < 200; ++child) keys.insert(child_key(parent, child));
  }
  CHECK(keys.size() == 200 * 200);
}

TEST_CASE("the logs of gamma draws have their mean and variance, by either algorithm") {
  constexpr Index kDraws = 20000;
  for (const double shape : {0.001, 0.3, 0.5, 1.0, 2.5, 4.0, 4.1, 1e6}) {
    Vector t(kDraws);
    Source::independent(11).log_gamma(shape, t);
    const Eigen::ArrayXd z = (t.array() - digamma(shape)) / std::sqrt(trigamma(shape));
    CAPTURE(shape);
    CHECK(std::abs(z.mean()) < 4.5 / std::sqrt(kDraws));
    // No log-gamma law has a kurtosis above 9.
    CHECK(std::abs(z.square().mean() - 1) < 4.5 * std::sqrt(8.0 / kDraws));
  }
}

}  // namespace
}  // namespace convexis
