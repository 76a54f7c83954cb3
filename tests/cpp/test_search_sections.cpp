// The search for a funnel's pivot, and its cross-sections.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/search/sections.h"
#include "core/support/linalg.h"
#include "oracles.h"
#include "random_matrix.h"

namespace convexis {
namespace {

// y[0] is standard normal, and the others are normal about 1 with the standard deviation
// exp(-y[0]).
double funnel_at(const Vector& y) {
  const Index rest = y.size() - 1;
  return -y[0] * y[0] / 2 + static_cast<double>(rest) * y[0] -
         (y.tail(rest).array() - 1).square().sum() * std::exp(2 * y[0]) / 2;
}

}  // namespace

TEST_CASE("The pivot of a turned funnel is found from a rough guess") {
  const Index d = GENERATE(2, 4, 12);
  const Matrix turn = basis_from(random_matrix(d, 1, 5).col(0).normalized());
  Oracle target = oracle_of([&](const Vector& u) { return funnel_at(cross(turn, u)); }, 1000);
  Vector neck = Vector::Constant(d, 1.05);
  neck[0] = 2;
  const auto pivot = find_pivot(target, product(turn, neck), turn, turn.col(0) + 0.2 * turn.col(1));
  REQUIRE(pivot);
  CHECK((*pivot - turn.col(0)).norm() < 1e-3);
}

TEST_CASE("Neither a normal law nor many skewed coordinates have a pivot") {
  const Index d = 8;
  const auto log_density = GENERATE(
      as<double (*)(const Vector&)>(), [](const Vector& u) { return -u.squaredNorm() / 2; },
      [](const Vector& u) { return u.sum() - u.array().exp().sum(); });
  Oracle target = oracle_of(log_density, 1000);
  CHECK_FALSE(find_pivot(target, Vector::Zero(d), Matrix::Identity(d, d), Vector::Ones(d)));
}

TEST_CASE("Sections give a funnel's axis, widths and masses out to both ends") {
  const Index d = 6;
  Oracle target = oracle_of(funnel_at, 10000);
  const Section guess{0.3, {Vector::Zero(d - 1), Matrix::Identity(d - 1, d - 1)}};
  const auto sections = trace_sections(target, Matrix::Identity(d, d), guess, 0.5, 1);
  REQUIRE(sections.size() > 5);
  CHECK(sections.front().at < -4);
  CHECK(sections.back().at > 4);
  for (const Section& section : sections) {
    CHECK((section.across.centre.array() - 1).abs().maxCoeff() < 0.05 * std::exp(-section.at));
    CHECK(section.across.log_mass == Approx(-section.at * section.at / 2).margin(0.01));
  }
  const Flare flare = flare_between(sections[1], sections[2]);
  CHECK((flare.log_ratio.array() + sections[2].at - sections[1].at).abs().maxCoeff() < 0.01);
}

TEST_CASE("A target that does not narrow has no sections") {
  Oracle target = oracle_of([](const Vector& u) { return -u.squaredNorm() / 2; }, 10000);
  const Section guess{0, {Vector::Zero(2), Matrix::Identity(2, 2)}};
  CHECK(trace_sections(target, Matrix::Identity(3, 3), guess, 1, 1).empty());
}

}  // namespace convexis
