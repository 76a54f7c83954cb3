#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/solver/mean_squares.h"
#include "core/solver/mixture_weights.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

struct Problem {
  Problem(Index components, Index controls, Index terms, std::uint64_t key, Index rows = 120)
      : y(random_matrix(rows, terms, 3 * key).array().cube()),
        z((2 * random_matrix(rows, components, 3 * key + 1)).array().exp()),
        x(random_matrix(rows, controls, 3 * key + 2)) {
    options.lower = Vector::Zero(components);
  }

  MixtureSolution solve() const { return solve_mixture_weights(y, z, x, options); }

  // The objective from its definition, with the best coefficients for alpha.
  double objective(const Vector& alpha) const {
    const Vector root = product(z, alpha).cwiseSqrt().cwiseInverse();
    const Matrix a = root.asDiagonal() * x;
    Matrix residuals = root.asDiagonal() * y;
    if (x.cols() > 0) residuals -= product(a, solve_semidefinite(gram(a), cross(a, residuals)));
    Vector values = gram(residuals).diagonal();
    if (options.offsets.size() > 0) values -= options.offsets;
    if (options.term_weights.size() > 0) values.array() *= options.term_weights.array();
    return options.combine == Combine::kMax ? values.maxCoeff() : values.sum();
  }

  Matrix y, z, x;
  MixtureOptions options;
};

// The least objective with two components, by ternary search.
double search_two(const Problem& problem) {
  const auto at = [&](double a) { return problem.objective(Eigen::Vector2d(a, 1 - a)); };
  double low = problem.options.lower[0];
  double high = 1 - problem.options.lower[1];
  for (int step = 0; step < 70; ++step) {
    const double third = (high - low) / 3;
    if (at(low + third) < at(high - third)) {
      high -= third;
    } else {
      low += third;
    }
  }
  return at(low);
}

TEST_CASE("the gradient and Hessian of the mean squares match finite differences") {
  const Problem p(4, 3, 2, 1);
  const Vector alpha = Eigen::Vector4d(0.1, 0.2, 0.3, 0.4);
  const Vector shares = Eigen::Vector2d(0.3, 0.7);
  const Vector step = 1e-5 * random_matrix(4, 1, 9);
  const MeanSquares squares(p.y, p.z, p.x, Eigen::Vector2d(1, 2), Vector::Constant(4, 0.25), {});
  const auto here = squares.at(alpha);
  const auto up = squares.at(alpha + step);
  const auto down = squares.at(alpha - step);
  CHECK(cross(squares.gradients(here), 2 * step).isApprox(up.values - down.values, 1e-6));
  CHECK(product(squares.hessian(here, shares), 2 * step)
            .isApprox(product(squares.gradients(up) - squares.gradients(down), shares), 1e-6));
}

TEST_CASE("every iteration's certificate lies below the optimum found by search") {
  for (int key = 0; key < 12; ++key) {
    CAPTURE(key);
    Problem p(2, key % 3, 1 + key % 4, key, 40);
    p.options.lower[0] = key % 5 * 0.15;
    p.options.combine = key < 6 ? Combine::kSum : Combine::kMax;
    const double best = search_two(p);
    const MixtureSolution solution = p.solve();
    CHECK(solution.objective * (1 - p.options.tolerance) <= best);
    for (const MixtureIteration& row : solution.iterations) {
      CHECK(row.objective * (1 - row.gap) <= best * (1 + 1e-12));
    }
  }
}

TEST_CASE("random problems converge in few steps to feasible weights with the stated objective") {
  for (int key = 0; key < 60; ++key) {
    CAPTURE(key);
    const Index components = 2 + key % 23;
    Problem p(components, key % 4 * 3, 1 + key % 5, 100 + key);
    p.options.lower.setConstant(key % 3 * 0.3 / static_cast<double>(components));
    p.options.combine = key % 2 == 0 ? Combine::kSum : Combine::kMax;
    p.options.term_weights = random_matrix(p.y.cols(), 1, key).array().exp();
    p.options.tolerance = 1e-9;
    p.options.max_iterations = 30;
    const MixtureSolution solution = p.solve();
    CHECK(solution.status == "converged");
    CHECK((solution.alpha - p.options.lower).minCoeff() >= 0);
    CHECK(solution.alpha.sum() == Approx(1).epsilon(1e-13));
    CHECK(solution.objective == Approx(p.objective(solution.alpha)).epsilon(1e-11));
  }
}

TEST_CASE("offsets move the weights of a maximum, and not those of a sum") {
  // The objectives are 1 / a - offset and 1 / (1 - a), which meet at a = 1/4.
  Problem p(2, 0, 2, 0, 2);
  p.y = p.z = Matrix::Identity(2, 2);
  p.options.offsets = Eigen::Vector2d(8.0 / 3, 0);
  p.options.tolerance = 1e-12;
  CHECK(p.solve().alpha[0] == Approx(0.5));
  CHECK(p.solve().objective == Approx(4 - 8.0 / 3));
  p.options.combine = Combine::kMax;
  const MixtureSolution solution = p.solve();
  CHECK(solution.alpha[0] == Approx(0.25));
  CHECK(solution.objective == Approx(4.0 / 3));
  CHECK(solution.dual[0] == Approx(0.1));
}

TEST_CASE("rows of zeros, and the scale of each row, change nothing") {
  Problem p(5, 2, 1, 7);
  const Vector alpha = p.solve().alpha;
  for (const Index added : {1, 200}) {
    Problem padded = p;
    for (Matrix* a : {&padded.y, &padded.z, &padded.x}) {
      a->conservativeResizeLike(Matrix::Zero(a->rows() + added, a->cols()));
    }
    CHECK(padded.solve().alpha.isApprox(alpha, 1e-9));
  }
  for (Index i = 0; i < p.y.rows(); ++i) {
    const double scale = std::pow(10.0, 140 * (i % 3 - 1));
    p.y.row(i) *= scale;
    p.x.row(i) *= scale;
    p.z.row(i) *= scale * scale;
  }
  CHECK(p.solve().alpha.isApprox(alpha, 1e-9));
}

TEST_CASE("more components or control variates than rows are no obstacle") {
  CHECK(Problem(40, 0, 1, 1, 3).solve().status == "converged");
  const MixtureSolution exact = Problem(4, 9, 1, 2, 5).solve();
  CHECK(exact.status == "converged");
  CHECK(exact.objective == 0);
}

TEST_CASE("poll can abandon a solve") {
  Problem p(8, 0, 1, 3);
  p.options.poll = [] { throw Error("stop"); };
  CHECK_THROWS_WITH(p.solve(), "stop");
}

TEST_CASE("polls grow with the rows, even before the first Newton step") {
  const auto polls = [](Index rows) {
    Problem p(8, 3, 1, 3, rows);
    int count = 0;
    p.options.max_iterations = 0;
    p.options.poll = [&count] { ++count; };
    p.solve();
    return count;
  };
  CHECK(polls(20000) > polls(200) + 20000 / 512);
}

TEST_CASE("infeasible floors and mismatched sizes are refused") {
  Problem p(3, 0, 1, 4);
  p.options.lower.setConstant(0.34);
  CHECK_THROWS_WITH(p.solve(), Catch::Contains("infeasible"));
  p.options.lower.setZero(2);
  CHECK_THROWS_WITH(p.solve(), Catch::Contains("one floor per column"));
  p.x.setOnes(5, 1);
  CHECK_THROWS_WITH(p.solve(), Catch::Contains("same number of rows"));
}

}  // namespace
}  // namespace convexis
