// What the choice of the final proposal reads from the pool, and how its points are laid out.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/design/final_design.h"
#include "core/laws/univariate.h"
#include "warm_up_rig.h"

namespace convexis {

TEST_CASE("A law's weights count wherever a run could miss the answer, and nowhere else") {
  constexpr Index kDraws = 80000;
  // The target is N(1, 1), and the pool reaches far beyond its mass.
  Rig rig(normal_problem("expectation", 1, [](const Vector& u) { return std::exp(u[0]); }));
  rig.evaluator.draw(isotropic_law(Vector::Zero(1), 5), kDraws);
  REQUIRE(rig.known.pool.u.maxCoeff() > 12);
  const auto within = [&](double reach) {
    return log_moments(*make_univariate("uniform", {1 - reach, 1 + reach}), rig.known);
  };

  // Beyond 10 sd lies 2e-23 of the answer. The kth moment is 20^(k - 1) times the integral of the
  // density's kth power. One draw's share of each log has a standard deviation of at most 6 and 9.
  const auto [second, fourth] = within(10);
  const double peak = 20 / std::sqrt(2 * std::acos(-1.0));
  const double margin = 5 / std::sqrt(static_cast<double>(kDraws));
  CHECK(std::abs(second - std::log(peak / std::sqrt(2.0))) < 6 * margin);
  CHECK(std::abs(fourth - std::log(std::pow(peak, 3) / 2)) < 9 * margin);

  // Beyond 6.5 sd lies 8e-11 of it, which a lattice's error can be smaller than.
  CHECK_FALSE(within(6.5).second < kInf);
  CHECK_FALSE(within(6.5).fourth < kInf);
}

TEST_CASE("A lone law has 12 to 23 replicates, whose units are of a power of 2 points") {
  for (Index n = 200; n < 1000000; n = 11 * n / 10) {
    Stage stage;
    lay_out(stage, {isotropic_law(Vector::Zero(2), 1)}, Vector::Ones(1), n, kFinalReplicates, true);
    CAPTURE(n, stage.size, stage.replicates);
    CHECK((stage.size & (stage.size - 1)) == 0);
    CHECK((stage.replicates >= 12 && stage.replicates < 24));
    CHECK(stage.size * stage.replicates <= n);
  }
}

}  // namespace convexis
