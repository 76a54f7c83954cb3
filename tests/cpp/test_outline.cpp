// The survey of an event's edge, and the laws that end there.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/model/wedge_fit.h"
#include "core/adapt/auto/search/crossings.h"
#include "core/laws/soft_tail.h"
#include "core/support/linalg.h"
#include "core/support/special.h"
#include "oracles.h"
#include "random_matrix.h"
#include "warm_up_rig.h"

namespace convexis {
namespace {

double upper_tail_at(double z) { return std::erfc(z / std::sqrt(2.0)) / 2; }

struct Weighed {
  double mean;
  double se;
  // The variance of one term, relative to the mean.
  double variance;
};

// The standard normal probability of an event, from independent draws of a law.
Weighed probability_under(const Law& law, const std::function<bool(const Vector&)>& holds) {
  constexpr Index kDraws = 20000;
  Source source = Source::independent(1);
  const Matrix u = law.sample(source, kDraws);
  Vector terms =
      exp_of(isotropic_law(Vector::Zero(law.dim()), 1)->log_density_of(u) - law.log_density_of(u));
  for (Index i = 0; i < kDraws; ++i) terms[i] *= holds(u.row(i).transpose()) ? 1 : 0;
  const double mean = terms.mean();
  const double variance = (terms.array() - mean).square().mean();
  return {mean, std::sqrt(variance / kDraws), variance / (mean * mean)};
}

void check_rebuilds(const Law& law) {
  Source source = Source::sobol(3, 0);
  Source again = source;
  const LawPtr copy = make_law(law.describe());
  const Matrix u = law.sample(source, 50);
  CHECK(copy->sample(again, 50) == u);
  CHECK(copy->log_density_of(u) == law.log_density_of(u));
}

}  // namespace

TEST_CASE("A soft tail's draws have the slope that its density gives them") {
  const double edge = GENERATE(-2.0, 0.5, 6.0, 30.0);
  const double slope = GENERATE(40.0, 3000.0);
  const Vector p = (Vector(5) << 1e-6, 1e-3, 0.2, 0.7, 0.999).finished();
  const SoftTail tail(Vector::Constant(5, edge), slope);
  const Vector step = 1e-4 * p.array() * (1 - p.array());
  Vector t = p;
  Vector low = p - step;
  Vector high = p + step;
  for (Vector* own : {&t, &low, &high}) tail.place(*own);
  const Vector log_ratio = tail.log_ratio(t);
  for (Index i = 0; i < 5; ++i) {
    const double density = std::exp(log_ratio[i] - (t[i] * t[i] + kLogTwoPi) / 2);
    CHECK(density == Approx(2 * step[i] / (high[i] - low[i])).epsilon(1e-2));
  }
}

TEST_CASE("A wedge gives an orthant of correlated normals nearly constant weights") {
  // Each x_k is (u_0 + u_k) / sqrt(2), so that they have a correlation of 1/2.
  const Index faces = GENERATE(1, 3, 8);
  const Index d = GENERATE(9, 40);
  std::vector<Cut> cuts;
  for (Index k = 1; k <= faces; ++k)
    cuts.push_back({(Vector::Unit(d, 0) + Vector::Unit(d, k)) / std::sqrt(2.0), 3});
  double truth = 0;
  for (int i = -1000; i < 1500; ++i) {
    const double z = i / 100.0;
    truth += std::exp(-(z * z + kLogTwoPi) / 2) / 100 *
             std::pow(upper_tail_at(3 * std::sqrt(2.0) - z), faces);
  }
  const LawPtr wedge = fit_wedge(cuts, 0.01);
  const Weighed found = probability_under(*wedge, [&](const Vector& u) {
    return u[0] + u.segment(1, faces).minCoeff() >= 3 * std::sqrt(2.0);
  });
  CHECK(std::abs(found.mean - truth) < 4 * found.se);
  // The best normal law leaves over 1 for eight faces.
  CHECK(found.variance < (faces == 1 ? 0.02 : 0.3));
  check_rebuilds(*wedge);
}

TEST_CASE("A flat face is found from a score in any units, or from its sign alone") {
  const int form = GENERATE(0, 1, 2);
  const Vector normal = random_matrix(6, 1, 4).normalized();
  Oracle margin = oracle_of(
      [&](const Vector& u) {
        const double gap = normal.dot(u) - 4;
        return form == 0 ? gap : form == 1 ? std::expm1(3 * gap) : gap >= 0 ? 0.5 : -0.5;
      },
      2 * flat_face_cost(6, form < 2));
  const auto face = flat_face(margin, Vector::Zero(6), 5 * normal + 0.3 * Vector::Ones(6), 5e-4, 1);
  REQUIRE(face);
  CHECK((face->normal - normal).norm() < 1e-4);
  CHECK(face->distance == Approx(4).margin(5e-4));
}

TEST_CASE("A gently curved edge is not taken for a face") {
  const Index d = GENERATE(2, 10);
  const std::uint64_t key = GENERATE(range(1, 6));
  const double bend = d == 2 ? 0.01 : 0.1;
  Oracle margin = oracle_of([=](const Vector& u) { return u[0] - 4 - bend * u[1] * u[1]; }, 1000);
  CHECK_FALSE(flat_face(margin, Vector::Zero(d), Vector::Unit(d, 0) * 5, 5e-4, key));
}

TEST_CASE("A roof follows a turned quadric, though some points lie on another edge") {
  const auto height = [](double a, double b) { return 3 + 0.1 * a * a + 0.08 * a * b - 0.05 * b; };
  Matrix points = random_matrix(120, 3, 2);
  for (Index i = 0; i < points.rows(); ++i)
    points(i, 0) = height(points(i, 1), points(i, 2)) - (i % 20 == 0 ? 1 : 0);
  const auto fit = fit_roof(points, Vector::Ones(120), Vector::Unit(3, 0));
  REQUIRE(fit);
  CHECK(fit->misfit < 1e-3);

  double truth = 0;
  for (int i = -140; i <= 140; ++i) {
    for (int j = -140; j <= 140; ++j) {
      const double a = i / 20.0;
      const double b = j / 20.0;
      truth += std::exp(-(a * a + b * b) / 2 - kLogTwoPi) / 400 * upper_tail_at(height(a, b));
    }
  }
  const Dome dome(fit->roof, 20, isotropic_law(Vector::Zero(2), 1.1));
  const Weighed found =
      probability_under(dome, [&](const Vector& u) { return u[0] >= height(u[1], u[2]); });
  CHECK(std::abs(found.mean - truth) < 4 * found.se);
  check_rebuilds(dome);
}

TEST_CASE("The outline gives a corner a wedge, and a curved region beside it a roof") {
  Rig rig(normal_problem("probability", 3, [](const Vector& u) {
    return std::max(std::min(u[0], u[1]) - 2, -u[0] - 3 - 0.1 * u[2] * u[2]);
  }));
  rig.survey();
  rig.evaluator.draw(isotropic_law(Vector::Zero(3), 2), 10000);
  outline()->follow_up(rig.known, rig.evaluator, rig.budget);
  const Findings& findings = rig.known.findings;
  REQUIRE(findings.wedges.size() == 1);
  CHECK(findings.roofs.size() == 1);
  const Weighed found = probability_under(
      *findings.wedges[0], [](const Vector& u) { return std::min(u[0], u[1]) >= 2; });
  CHECK(std::abs(found.mean - std::pow(upper_tail_at(2), 2)) < 4 * found.se);
  CHECK(found.variance < 0.01);
}

TEST_CASE("The outline soon gives up on a ragged edge") {
  Rig rig(normal_problem("probability", 2,
                         [](const Vector& u) { return u[0] - 3 + std::sin(40 * u[1]); }));
  rig.survey();
  rig.evaluator.draw(isotropic_law(Vector::Zero(2), 2), 10000);
  const Index before = rig.budget.spent();
  const ExplorerPtr explorer = outline();
  for (int round = 0; round < 5; ++round) explorer->follow_up(rig.known, rig.evaluator, rig.budget);
  CHECK_FALSE(rig.known.findings.is_outlined());
  CHECK(rig.budget.spent() - before < Rig::kTotal / 100);
}

}  // namespace convexis
