#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/state/reach.h"
#include "core/laws/confined.h"
#include "core/numerics/normal_radius.h"
#include "core/support/linalg.h"

namespace convexis {

TEST_CASE("a confined law keeps within its radius, and has the density of its draws", "[reach]") {
  constexpr Index kDraws = 40000;
  constexpr double kRadius = 3;
  const LawPtr standard = isotropic_law(Vector::Zero(2), 1);
  for (const LawPtr& base : {LawPtr(isotropic_law(Vector::Zero(2), 3, 4)),
                             LawPtr(isotropic_law(Vector::Unit(2, 0), 4, 1))}) {
    const LawPtr law = make_law(Confined(base, kRadius).describe());
    Source source = Source::independent(1);
    const Matrix u = law->sample(source, kDraws);
    const Vector squares = squared_row_norms(u);
    CHECK(squares.maxCoeff() < kRadius * kRadius);
    // The standard normal law has exp(-r^2 / 2) beyond r. This ring lies in the shell.
    const Vector terms = exp_of(standard->log_density_of(u) - law->log_density_of(u))
                             .cwiseProduct(indicator_above(squares, 2.2 * 2.2) -
                                           indicator_above(squares, 2.8 * 2.8));
    const double se = (terms.array() - terms.mean()).matrix().norm() / kDraws;
    CHECK(std::abs(terms.mean() - (std::exp(-2.2 * 1.1) - std::exp(-2.8 * 1.4))) < 4 * se);

    const Matrix inner = Matrix::Constant(1, 2, 1.4);
    CHECK(law->log_density_of(inner)[0] == base->log_density_of(inner)[0]);
    CHECK(law->log_density_of(2 * inner)[0] == -kInf);
  }
}

TEST_CASE("the reach grows with the budget, and ends", "[reach]") {
  CHECK(radius_leaving(-8, 2) == Approx(4));
  CHECK(radius_leaving(-800, 2) == Approx(40));
  CHECK(log_share_out_of_reach(200) == Approx(std::log(1e-4)).epsilon(1e-3));
  CHECK(log_share_out_of_reach(10000) < log_share_out_of_reach(3000));
  CHECK(log_share_out_of_reach(15000) == -kInf);
}

}  // namespace convexis
