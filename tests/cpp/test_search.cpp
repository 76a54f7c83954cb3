// The default method's searches for modes and for the regions of an event.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/search/design_points.h"
#include "core/adapt/auto/search/polytope.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

Oracle oracle_of(const std::function<double(const Vector&)>& f, Index allowance) {
  const auto each = [f](const Matrix& points) {
    Vector out(points.rows());
    for (Index i = 0; i < points.rows(); ++i) out[i] = f(points.row(i).transpose());
    return out;
  };
  return {each, allowance};
}

}  // namespace

TEST_CASE("A climb finds the mode and the curvature of a badly scaled normal law") {
  const auto log_density = [](const Vector& v) {
    const double across = (v[0] - 1e4 * v[1] - 3e4) / 0.1;
    return -across * across / 2 - (v[1] - 2) * (v[1] - 2) / 2 - 1e5;
  };
  Oracle oracle = oracle_of(log_density, 2000);
  const Vector start = Vector::Zero(2);
  const Mode mode =
      climb(oracle, {start, Matrix::Identity(2, 2), log_density(start), -kInf}, 0, true);
  CHECK(mode.log_density == Approx(-1e5).epsilon(0).margin(1e-4));
  CHECK(mode.log_mass - mode.log_density == Approx(std::log(0.1)).margin(1e-3));
}

TEST_CASE("Modes behind valleys are found, however many there are") {
  const auto log_density = [](const Vector& v) { return 4 * std::cos(v[0]) - v[0] * v[0] / 400; };
  Oracle oracle = oracle_of(log_density, 100000);
  const Matrix candidates = 2 * kPi * Vector::LinSpaced(9, -4, 4).array() + 0.4;
  std::vector<Mode> modes;
  find_other_modes(oracle, candidates, oracle(candidates), 0.3 * Matrix::Ones(1, 1), true, modes);
  CHECK(modes.size() == 9);
}

TEST_CASE("The search finds each face of a series system, by its score or by its indicator") {
  const Matrix wide = 2.5 * random_matrix(600, 5, 11);
  const Matrix starts =
      take_rows(wide, rows_where(600, [&](Index i) { return wide.row(i).maxCoeff() > 4; }));
  DesignPoints points;
  SECTION("score") {
    Oracle score = oracle_of([](const Vector& u) { return u.maxCoeff() - 4; }, 5000);
    points.search(score, starts, -kInf);
  }
  SECTION("indicator") {
    Oracle inside = oracle_of([](const Vector& u) { return u.maxCoeff() > 4 ? 0.5 : -0.5; }, 50000);
    points.search_blind(inside, starts, -kInf);
  }
  const Components found = points.components();
  REQUIRE(found.size() == 5);
  Vector total = Vector::Zero(5);
  for (const Component& c : found) total += c.law->location();
  // The mean of a standard normal beyond 4 is 4.2256.
  CHECK((total.array() - 4.2256).abs().maxCoeff() < 0.1);
  CHECK_FALSE(points.cut_short());
}

TEST_CASE("A corner of independent faces gets the moments of truncated normals") {
  const EllipticalPtr law = corner_law({{Vector::Unit(3, 0), 1}, {Vector::Unit(3, 2), 2}});
  REQUIRE(law);
  const Vector variance = marginal_variances(*law->shape());
  CHECK(law->location().isApprox((Vector(3) << 1.525135, 0, 2.373216).finished(), 1e-5));
  CHECK(variance.isApprox((Vector(3) << 0.199098, 1, 0.114279).finished(), 1e-5));
  CHECK_FALSE(corner_law({{Vector::Unit(3, 0), 1}, {Vector::Unit(3, 0), 2}}));
}

TEST_CASE("A corner of oblique faces gets the mean of the draws that fall in it") {
  const std::vector<Cut> cuts = {{Vector::Unit(2, 0), 0.5},
                                 {(Vector(2) << -0.6, 0.8).finished(), 0.2}};
  const Matrix u = random_matrix(400000, 2, 3);
  const Matrix hits =
      take_rows(u, rows_where(u.rows(), [&](Index i) {
                  return u.row(i).dot(cuts[0].normal) >= 0.5 && u.row(i).dot(cuts[1].normal) >= 0.2;
                }));
  // The standard deviations are below 0.5, and the method's own error is about 0.002.
  const double allowed = 0.002 + 5 * 0.5 / std::sqrt(static_cast<double>(hits.rows()));
  CHECK((corner_law(cuts)->location().transpose() - hits.colwise().mean()).norm() < allowed);
}

TEST_CASE("The search finds the corner of a parallel system whose faces tie") {
  const Index d = 6;
  const Matrix root = *cholesky(Matrix::Constant(d, d, 0.3) + 0.7 * Matrix::Identity(d, d));
  Oracle score = oracle_of([&](const Vector& u) { return product(root, u).minCoeff() - 2.5; }, 250);
  DesignPoints points;
  points.search(score, 3 * random_matrix(1, d, GENERATE(1, 2, 3)), -kInf);
  REQUIRE(points.components().size() == 1);
  // The mean lies a little inside every face.
  const Vector x = product(root, points.components().front().law->location());
  CHECK(x.minCoeff() > 2.5);
  CHECK(x.maxCoeff() < 3.3);
}

TEST_CASE("A drift finds the mode of a payoff times the normal density in a few gradients") {
  const Index d = 50;
  const Vector way = Vector::LinSpaced(d, 1, 3).normalized();
  Oracle oracle = oracle_of(
      [&](const Vector& u) {
        return std::log(std::max(way.dot(u) - 3, 0.0)) - u.squaredNorm() / 2;
      },
      4 * d);
  const Vector noise = 2 * random_matrix(d, 1, 4);
  const Mode mode = drift(oracle, noise + (5 - way.dot(noise)) * way);
  // The mode t way has t (t - 3) = 1.
  CHECK((mode.centre - (3 + std::sqrt(13.0)) / 2 * way).norm() < 0.3);
}

TEST_CASE("A climb sees through noise") {
  Source source = Source::independent(GENERATE(1, 2, 3));
  const auto log_density = [&](const Vector& v) {
    return -(std::pow((v[0] - 5) / 0.01, 2) + std::pow(v[1] - v[0], 2)) / 2 + source.next_uniform();
  };
  Oracle oracle = oracle_of(log_density, 1000);
  const Vector start = Vector::Zero(2);
  oracle.measure_noise(start);
  const Mode mode =
      climb(oracle, {start, Matrix::Identity(2, 2), log_density(start), -kInf}, 0, true);
  CHECK(std::abs(mode.centre[0] - 5) < 0.01);
  CHECK(std::abs(mode.centre[1] - 5) < 1);
  CHECK(log_determinant(mode.factor) == Approx(std::log(0.01)).margin(0.3));
}

}  // namespace convexis
