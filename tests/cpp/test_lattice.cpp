// The lattice sequence, and the law that makes a target periodic for it.
#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/laws/elliptical.h"
#include "core/laws/logistic_product.h"
#include "core/random/lattice.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {

TEST_CASE("Each coordinate of a lattice is an even grid, however it is cut into blocks") {
  const Index n = GENERATE(64, 4096);
  Matrix whole(n, kLatticeCoordinates);
  Source::lattice(5, 0).uniform(whole);
  Matrix rest(n - 13, kLatticeCoordinates);
  Source::lattice(5, 13).uniform(rest);
  CHECK(rest == whole.bottomRows(n - 13));
  for (Index j = 0; j < whole.cols(); ++j) {
    Vector sorted = whole.col(j);
    std::sort(sorted.data(), sorted.data() + n);
    const Vector gaps = sorted.tail(n - 1) - sorted.head(n - 1);
    CHECK((gaps.array() - 1 / static_cast<double>(n)).abs().maxCoeff() < 1e-15);
  }
}

TEST_CASE("A lattice's point is uniform over keys") {
  constexpr int kKeys = 4000;
  double squares = 0;
  for (int key = 0; key < kKeys; ++key) {
    Matrix u(1, 2);
    Source::lattice(key, 7).uniform(u);
    squares += u(0, 0) * u(0, 1) * u(0, 1);
  }
  // The variance of x y^2 is 1/15 - 1/36.
  CHECK(std::abs(squares / kKeys - 1.0 / 6) < 4 * std::sqrt((1.0 / 15 - 1.0 / 36) / kKeys));
}

TEST_CASE("A lattice under a logistic product integrates a normal density to many digits") {
  const Index d = GENERATE(1, 2, 3);
  const Matrix factor = 1.4 * Matrix::Identity(d, d) + 0.05 * random_matrix(d, d, 1);
  const LawPtr law = make_law(LogisticProduct(Vector::Constant(d, 0.2), factor).describe());
  Source source = Source::lattice(2, 0);
  const Matrix u = law->sample(source, 4096);
  const Vector log_weight =
      isotropic_law(Vector::Zero(d), 1)->log_density_of(u) - law->log_density_of(u);
  CHECK(exp_of(log_weight).mean() == Approx(1).epsilon(1e-7));
}

}  // namespace convexis
