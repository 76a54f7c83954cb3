// Each explorer of the default method, on a target that it is there for.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/fit/proposer.h"
#include "warm_up_rig.h"

namespace convexis {

TEST_CASE("Plain draws tell a common event from a rare one") {
  const double threshold = GENERATE(0.5, 4.0);
  Rig rig(normal_problem("probability", 3, [=](const Vector& u) { return u[0] - threshold; }));
  rig.explore(plain_draws());
  CHECK(rig.known.is_common == (threshold < 1));
}

TEST_CASE("Widening goes on until an indicator far out has hits") {
  Rig rig(normal_problem("expectation", 2, [](const Vector& u) { return u[0] > 20 ? 1 : 0; }));
  rig.survey();
  REQUIRE(is_blind(rig.known));
  rig.explore(widening());
  CHECK_FALSE(is_blind(rig.known));
}

TEST_CASE("Blind draws of a function that is always 0 stop within the limit") {
  Rig rig(normal_problem("expectation", 2, [](const Vector&) { return 0; }));
  rig.survey();
  const Index before = rig.budget.spent();
  rig.explore(blind_draws());
  CHECK(rig.budget.spent() > 2 * before);
  CHECK(rig.budget.spent() <= rig.budget.limit());
}

TEST_CASE("The trend places the edge of a rounded score") {
  Rig rig(
      normal_problem("probability", 9, [](const Vector& u) { return std::floor(u.sum() - 30); }));
  rig.survey();
  rig.explore(trend(true));
  rig.explore(trend(false));
  CHECK(rig.distance_to_finding(Vector::Constant(9, 30.0 / 9)) < 0.5);
}

TEST_CASE("The island is found from misses alone") {
  const Vector centre = Vector::Constant(5, 2);
  Rig rig(normal_problem("probability", 5,
                         [&](const Vector& u) { return 0.04 - (u - centre).squaredNorm(); }));
  rig.survey();
  REQUIRE(rig.known.hits() == 0);
  rig.explore(island());
  CHECK(rig.distance_to_finding(centre) < 0.2);
}

TEST_CASE("The search for regions finds faces whose scores have unlike units") {
  Rig rig(normal_problem("probability", 6, [](const Vector& u) {
    return std::max({1e3 * (u[0] - 4), u[1] - 4, (-u[2] - 4) / 1e3});
  }));
  rig.survey();
  rig.explore(region_explorers().by_score);
  for (const Index j : {0, 1, 2})
    CHECK(rig.distance_to_finding((j == 2 ? -4 : 4) * Vector::Unit(6, j)) < 0.05);
  CHECK_FALSE(rig.known.findings.are_incomplete);
}

TEST_CASE("The search for peaks finds both modes of an expectation") {
  Rig rig(normal_problem("expectation", 4, [](const Vector& u) { return std::cosh(5 * u[0]); }));
  rig.survey();
  rig.explore(peaks(false));
  for (const double mode : {5, -5})
    CHECK(rig.distance_to_finding(mode * Vector::Unit(4, 0)) < 0.05);
}

TEST_CASE("Strays lead to a region that the findings leave out, and to nothing else") {
  const bool has_other = GENERATE(true, false);
  Rig rig(normal_problem("probability", 6, [=](const Vector& u) {
    return std::max(u[0] - 4, has_other ? u[1] - 4 : -kInf);
  }));
  rig.survey();
  const Vector point = 4 * Vector::Unit(6, 0);
  rig.known.findings.add({point, isotropic_law(point, 1), std::log(3.2e-5)});
  Proposer proposer(rig.known, rig.evaluator, rig.budget);
  const Library library = proposer.try_findings();
  rig.evaluator.draw(library.laws(), library.exploring_weights(1), 5000);
  const ExplorerPtr explorer = strays();
  rig.explore(explorer);
  explorer->follow_up(rig.known, rig.evaluator, rig.budget);
  if (has_other) {
    CHECK(rig.distance_to_finding(4.2 * Vector::Unit(6, 1)) < 1.5);
  } else {
    CHECK(rig.known.findings.places().size() == 1);
  }
}

TEST_CASE("A ridge is traced beyond a mixture that ends on it") {
  // The target is N(0, 1) in u[0], and thin about a parabola.
  Rig rig(normal_problem("expectation", 2, [](const Vector& u) {
    return std::exp(u[1] * u[1] / 2 - 200 * std::pow(u[1] - u[0] * u[0] / 2, 2));
  }));
  // From the shorter law, a few draws at its ends take nearly all of the weight.
  const double length = GENERATE(0.5, 0.3);
  const auto middle = std::make_shared<Elliptical>(
      Vector::Zero(2), std::make_shared<Shape>((Vector(2) << length, 0.06).finished()));
  rig.evaluator.draw(middle, 3000);
  rig.known.fitted = middle;
  rig.known.findings.add({Vector::Zero(2), middle, std::log(0.03)});
  const ExplorerPtr explorer = ridges();
  for (int round = 0; round < 3; ++round) explorer->follow_up(rig.known, rig.evaluator, rig.budget);
  for (const double way : {2, -2})
    CHECK(rig.distance_to_finding((Vector(2) << way, 2).finished()) < 1);
}

}  // namespace convexis
