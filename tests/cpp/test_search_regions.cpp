// The default method's searches for the regions of an event.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/model/component_fit.h"
#include "core/adapt/auto/search/design_points.h"
#include "core/adapt/auto/search/edge.h"
#include "core/adapt/auto/search/scout.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "oracles.h"
#include "random_matrix.h"

namespace convexis {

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
  const std::vector<DesignPoint> found = points.take_news();
  REQUIRE(found.size() == 5);
  Vector total = Vector::Zero(5);
  for (const DesignPoint& each : found) total += each.law->location();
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
  const std::vector<DesignPoint> found = points.take_news();
  REQUIRE(found.size() == 1);
  // The mean lies a little inside every face.
  const Vector x = product(root, found.front().law->location());
  CHECK(x.minCoeff() > 2.5);
  CHECK(x.maxCoeff() < 3.3);
}

TEST_CASE("A flat face is placed and known as flat in any units of the score") {
  const Vector normal = Vector::LinSpaced(8, 1, 2).normalized();
  const auto units = GENERATE(
      as<double (*)(double)>(), [](double s) { return 1e6 * s; },
      [](double s) { return std::atan(s); }, [](double s) { return s + s * s * s; });
  Oracle score = oracle_of([&](const Vector& u) { return units(normal.dot(u) - 4); }, 200);
  const auto edge = descend(score, 1e-4, 5 * normal + random_matrix(8, 1, 2), {});
  REQUIRE(edge);
  CHECK(edge->is_plane);
  CHECK((edge->point - 4 * normal).norm() < 0.02);
}

TEST_CASE("A walk does not take a gently curved edge for a plane") {
  const double bend = GENERATE(0.0, 0.01);
  Oracle score = oracle_of([&](const Vector& u) { return u[0] + bend * u[1] * u[1] - 4; }, 500);
  const auto edge = walk_in(score, (Vector(3) << 5, 2, -1).finished());
  REQUIRE(edge);
  CHECK(edge->is_plane == (bend == 0));
}

TEST_CASE("A walk stays in a region that another one's score hides") {
  // Outside the corner the score is the plane's, which is a thousand times flatter.
  Oracle score = oracle_of(
      [](const Vector& u) { return std::max(u.head(2).minCoeff() - 2, (u[2] - 4) / 1000); }, 500);
  const auto edge = walk_in(score, (Vector(3) << 5, 3, -2).finished());
  REQUIRE(edge);
  CHECK((edge->point - (Vector(3) << 2, 2, 0).finished()).norm() < 0.1);
}

TEST_CASE("A scout follows a far hit to the likely part of its region, unless that is known") {
  const Index d = 10;
  Oracle target = oracle_of([](const Vector& u) { return u[0] > 3 ? -u.squaredNorm() / 2 : -kInf; },
                            4 * scout_cost(d));
  const Vector hit = Vector::Constant(d, 4);
  const bool is_known = GENERATE(false, true);
  const auto report = send_scout(
      target, hit, [&](const Matrix& u) { return std::vector<bool>(u.rows(), is_known); }, 1);
  REQUIRE(report.has_value() == !is_known);
  if (report) CHECK((report->centre - 3.3 * Vector::Unit(d, 0)).norm() < 2);
}

}  // namespace convexis
