#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/search/nearest_edge.h"
#include "oracles.h"

namespace convexis {

TEST_CASE("A design point is converged on, whichever way its edge bends and in any units") {
  const double bend = GENERATE(-0.12, 0.0, 0.3, 2.0);
  const double unit = GENERATE(1e-8, 1e8);
  Oracle margin = oracle_of(
      [=](const Vector& u) { return unit * std::expm1(u[0] - 4 - bend * u.tail(2).squaredNorm()); },
      400);
  const NearestEdge found = converge_on_edge(margin, (Vector(3) << 4.1, 0.2, -0.1).finished());
  CHECK(found.is_converged);
  CHECK((found.point - 4 * Vector::Unit(3, 0)).norm() < 0.04);
}

TEST_CASE("A corner is converged on from its very tip, where the faces tie") {
  Oracle margin = oracle_of([](const Vector& u) { return u.head(3).minCoeff() - 2; }, 400);
  const Vector tip = (Vector(4) << 2, 2, 2, 0).finished();
  const NearestEdge found = converge_on_edge(margin, tip);
  CHECK(found.is_converged);
  CHECK((found.point - tip).norm() < 1e-3);
}

TEST_CASE("A corner of many curved faces is converged on") {
  // Each face is u_j + u_last^2 / 50 >= 2, which bends away from its tangent planes.
  Oracle margin =
      oracle_of([](const Vector& u) { return u.head(6).minCoeff() + u[6] * u[6] / 50 - 2; }, 1000);
  const Vector start = (Vector(7) << 2.1, 2, 2.2, 2.05, 2, 2.1, 0.5).finished();
  const NearestEdge found = converge_on_edge(margin, start);
  CHECK(found.is_converged);
  CHECK((found.point.head(6).array() - 2).abs().maxCoeff() < 0.01);
  CHECK(std::abs(found.point[6]) < 0.05);
}

TEST_CASE("A search with no slope or no allowance does not claim to have converged") {
  const Vector start = (Vector(2) << 3.5, 1).finished();
  Oracle indicator = oracle_of([](const Vector& u) { return u[0] > 3 ? 1 : -1; }, 400);
  CHECK_FALSE(converge_on_edge(indicator, start).is_converged);
  CHECK(std::abs(enter_along_ray(indicator, start).value_or(start)[0] - 3) < 0.01);
  Oracle poor = oracle_of([](const Vector& u) { return u[0] - 3; }, 6);
  CHECK_FALSE(converge_on_edge(poor, start).is_converged);
}

}  // namespace convexis
