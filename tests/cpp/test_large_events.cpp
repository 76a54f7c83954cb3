// The parts of the default method that serve events in many dimensions or with many regions.
#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/adapt/auto/model/corner_fit.h"
#include "core/adapt/auto/model/marginal_fit.h"
#include "core/adapt/auto/model/shift_fit.h"
#include "core/adapt/auto/model/thinning.h"
#include "core/adapt/auto/search/curved_edge.h"
#include "core/laws/product.h"
#include "core/laws/ramps.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "warm_up_rig.h"

namespace convexis {
namespace {

double upper_tail(double z) { return std::erfc(z / std::sqrt(2.0)) / 2; }

Matrix draws_from(const Law& law, Index n, std::uint64_t key = 1) {
  Source source = Source::independent(key);
  return law.sample(source, n);
}

Matrix standard_draws(Index n, Index dim) {
  return draws_from(*isotropic_law(Vector::Zero(dim), 1), n, 7);
}

WeightedSample even_sample(const Matrix& u) {
  return {u,
          Vector::Constant(u.rows(), 1 / static_cast<double>(u.rows())),
          -squared_row_norms(u) / 2,
          {}};
}

// Importance sampling of an event under the standard normal law. It is right only if the law's
// draws follow its density. Returns the relative variance of one draw.
template <class Event>
double check_probability(const Law& law, Event holds, double truth) {
  const Index n = 40000;
  const Matrix u = draws_from(law, n);
  Vector terms =
      exp_of(isotropic_law(Vector::Zero(law.dim()), 1)->log_density_of(u) - law.log_density_of(u)) /
      truth;
  for (Index i = 0; i < n; ++i) terms[i] *= holds(Vector(u.row(i))) ? 1 : 0;
  const double variance = (terms.array() - terms.mean()).square().mean();
  CHECK(std::abs(terms.mean() - 1) < 4 * std::sqrt(variance / n));
  return variance;
}

Problem exponential_problem(Index dim, PointFunction::Body body) {
  const Product nominal(std::vector<LawPtr>(dim, make_univariate("exponential", {1})));
  return problem_under("probability", nominal, std::move(body));
}

// The unit exponential variables that standard normal ones stand for.
Vector exponentials(const Vector& u) {
  return u.unaryExpr([](double z) { return -std::log(upper_tail(z)); });
}

// P(a sum of `terms` unit exponentials >= level)
double erlang_tail(int terms, double level) {
  double total = 0;
  for (int k = 0; k < terms; ++k) total += std::pow(level, k) / std::tgamma(k + 1);
  return total * std::exp(-level);
}

}  // namespace

TEST_CASE("Ramps draw as they weigh, and sharp ones are all but exact for a union of half-spaces") {
  Matrix normals = Matrix::Zero(5, 2);
  normals.col(0) << -0.6, 0.8, 0, 0, 0;
  normals.col(1) << 0, 0, 0, 0.8, 0.6;
  const Vector edges = (Vector(2) << 4, 4.3).finished();
  const double truth = 1 - (1 - upper_tail(4)) * (1 - upper_tail(4.3));
  const auto holds = [&](const Vector& u) {
    return (cross(normals, u).col(0) - edges).maxCoeff() > 0;
  };
  const double slope = GENERATE(2.0, 6.0, 200.0);
  const Vector slopes = Vector::Constant(2, slope);
  const Ramps law(normals, edges, slopes, exp_of(ramp_log_mass(edges, slopes)));
  const double variance = check_probability(law, holds, truth);
  if (slope > 100) CHECK(variance < 0.03);
  CHECK(draws_from(*make_law(law.describe()), 5) == draws_from(law, 5));
}

TEST_CASE("A mixture of shifts is the mixture of those normal laws") {
  const Index dim = GENERATE(1, 6);
  Matrix centres = 3 * standard_draws(dim, 3);
  centres.col(2).setZero();
  const Vector weights = (Vector(3) << 1, 2, 3).finished();
  std::vector<LawPtr> parts;
  for (Index k = 0; k < 3; ++k) parts.push_back(isotropic_law(centres.col(k), 1));
  const Mixture plain(parts, weights);
  const Matrix u = draws_from(plain, 200);
  CHECK((shifts_law(centres, weights)->log_density_of(u) - plain.log_density_of(u))
            .cwiseAbs()
            .maxCoeff() < 1e-9);
}

TEST_CASE("Denoising finds blocks and lone coordinates, and invents none") {
  const Index d = 300;
  const Vector noise = 0.2 * standard_draws(d, 1);
  const Vector variance = Vector::Constant(d, 0.04);
  Vector truth = Vector::Zero(d);
  double parameters = 0;
  CHECK(alike_groups(noise, variance).size() == 1);
  truth.head(120).setConstant(0.15);
  truth[200] = -3;
  // The plain estimate is 12 off, and one shrunk towards 0 at least 1.7.
  CHECK((denoise(truth + noise, variance, parameters) - truth).squaredNorm() < 1);
}

TEST_CASE("Shifts part two opposite regions in many dimensions, and leave one region whole") {
  const Index d = 150;
  const Vector centre = Vector::Constant(d, 4 / std::sqrt(static_cast<double>(d)));
  const bool has_two = GENERATE(false, true);
  Matrix u = plus_row(standard_draws(400, d), centre);
  if (has_two) u.topRows(150) *= -1;
  Shifts shifts;
  refit_shifts(shifts, even_sample(u), 16, 1);
  REQUIRE(size_of(shifts) == (has_two ? 2 : 1));
  for (const Shift& shift : shifts)
    CHECK(std::min((shift.centre - centre).norm(), (shift.centre + centre).norm()) < 0.6);
}

TEST_CASE("Marginals with a step hold every way for 3 of 40 parts to fail") {
  const Index d = 40;
  const double level = 3.21;
  const double p = upper_tail(level);
  Matrix u = standard_draws(200, d).cwiseMin(level - 0.01);
  Matrix chance(200, 3);
  Source::independent(2).uniform(chance);
  for (Index i = 0; i < chance.rows(); ++i) {
    for (Index k = 0; k < 3; ++k) {
      double z = p * chance(i, k);
      kernels().normal_quantile(&z, 1, &z);
      u(i, (7 * i + 13 * k) % d) = -z;
    }
  }
  const WeightedSample sample = even_sample(u);
  const MarginalFit fit = fit_marginals({u, sample.weight});
  const double truth =
      1 - std::pow(1 - p, 38) * ((1 - p) * (1 - p) + 40 * p * (1 - p) + 780 * p * p);
  const auto holds = [&](const Vector& at) { return (at.array() > level).count() >= 3; };
  const PlainTilt tilt(fit.cells, fit.log_tilt);
  const double plain = check_probability(*tilt.law(), holds, truth);
  const LawPtr thinned = tilt.thinned(sample);
  CHECK(plain < 6);
  CHECK(check_probability(*thinned, holds, truth) < plain / 2);
  CHECK(draws_from(*make_law(thinned->describe()), 5) == draws_from(*thinned, 5));
}

TEST_CASE("A sharply curved edge is followed to its design point, in any units of the score") {
  const Vector normal = Vector::Constant(8, 1 / std::sqrt(8.0));
  const bool is_warped = GENERATE(false, true);
  // The axis of the bowl misses the origin, so that the first gradient points the wrong way.
  const auto margin = [&](const Vector& u) {
    const double across = (u[0] - u[1]) / std::sqrt(2.0) - 1;
    return normal.dot(u) - 4 - across * across;
  };
  const auto scores = [&](const Matrix& points) {
    Vector out(points.rows());
    for (Index i = 0; i < out.size(); ++i) out[i] = margin(points.row(i));
    return is_warped ? Vector(out.unaryExpr([](double m) { return 1000 * std::asinh(m); })) : out;
  };
  Oracle score(scores, curve_cost(8));
  const std::optional<EdgePoint> edge = follow_curve(score, Vector::Zero(8));
  REQUIRE(edge);
  double nearest = kInf;
  for (int k = 0; k <= 1000; ++k)
    nearest = std::min(nearest, std::hypot(k / 1000.0, 4 + std::pow(k / 1000.0 - 1, 2)));
  CHECK(edge->point.norm() == Approx(nearest).margin(0.02));
  CHECK(std::abs(margin(edge->point)) < 0.05);
}

TEST_CASE("A cornered law draws as it weighs, within faces that bound from either side") {
  const SpacePtr space = standard_space(isotropic_law(Vector::Zero(4), 1));
  const std::vector<InputPlane> faces = {{(Vector(4) << 1, 2, 0, 0).finished(), 3 * std::sqrt(5.0)},
                                         {(Vector(4) << 0, 0, -4, 3).finished(), 2 * 5}};
  const CornerFit fit = fit_corner(*space, faces, 1);
  REQUIRE(fit.law);
  const auto holds = [&](const Vector& u) {
    return faces[0].slope.dot(u) > faces[0].level && faces[1].slope.dot(u) > faces[1].level;
  };
  CHECK(check_probability(*fit.law, holds, upper_tail(3) * upper_tail(2)) < 0.2);
  CHECK(draws_from(*make_law(fit.law->describe()), 5) == draws_from(*fit.law, 5));
}

TEST_CASE("The ladder reaches a count in 100 dimensions, and measures it") {
  Rig rig(normal_problem("probability", 100, [](const Vector& u) {
    return static_cast<double>((u.array() > 0).count() - 72);
  }));
  rig.survey();
  rig.explore(ladder(true));
  REQUIRE(rig.known.findings.guide);
  // P(Bin(100, 1/2) >= 72)
  const double gap = rig.known.findings.log_guide_mass - std::log(6.2896e-6);
  CHECK(std::abs(gap) < 4 / std::sqrt(rig.known.pool_ess()));
  CHECK(rig.known.pool_ess() > 20);
}

TEST_CASE("A half-space that the ladder's score masks is found, whether that is stepped or not") {
  const bool is_stepped = GENERATE(true, false);
  const Vector normal = (Vector(30) << Vector::Zero(20), Vector::Ones(10)).finished().normalized();
  Rig rig(normal_problem("probability", 30, [&](const Vector& u) {
    Vector loads = u.head(20);
    std::sort(loads.data(), loads.data() + loads.size());
    const double count = static_cast<double>((loads.array() > 2.1).count()) - 4.5;
    return std::max(is_stepped ? count : loads[15] - 2.1, 1000 * (normal.dot(u) - 4.6));
  }));
  rig.survey();
  rig.known.has_stepped_score = is_stepped;
  rig.explore(ladder(true));
  REQUIRE(rig.known.findings.guide);
  rig.explore(region_explorers().by_score);
  CHECK(rig.distance_to_finding(4.6 * normal) < 0.05);
}

TEST_CASE("Faces tilt the inputs towards each of two long paths") {
  const auto longest = [](const Vector& x) {
    return std::max(x.head(5).sum(), x.tail(5).sum()) - 22;
  };
  Rig rig(exponential_problem(10, longest));
  rig.survey();
  rig.explore(faces(false));
  const Findings& findings = rig.known.findings;
  REQUIRE(findings.faces);
  CHECK(findings.guide == findings.faces);
  const double one = erlang_tail(5, 22);
  const auto holds = [&](const Vector& u) { return longest(exponentials(u)) >= 0; };
  // The best tilt of one path has a relative variance of about 8.
  CHECK(check_probability(*findings.faces, holds, one * (2 - one)) < 12);
}

// Each path is of three terms, and the event is that one of them reaches 22.
Problem many_paths(Index count) {
  return exponential_problem(3 * count, [count](const Vector& x) {
    return Eigen::Map<const Matrix>(x.data(), 3, count).colwise().sum().maxCoeff() - 22;
  });
}

TEST_CASE("Every one of many separate faces is found") {
  const Index count = GENERATE(7, 40);
  Rig rig(many_paths(count));
  rig.survey();
  rig.explore(faces(false));
  const Findings& findings = rig.known.findings;
  REQUIRE(findings.faces);
  CHECK(as_mixture(findings.faces)->size() == count);
  CHECK(findings.is_guide_proven);
  CHECK_FALSE(findings.are_incomplete);
}

TEST_CASE("A search that cannot afford all the separate faces says so") {
  Rig rig(many_paths(40));
  Budget small(rig.run, 3000);
  plain_draws()->explore(rig.known, rig.evaluator, small);
  wide_look()->explore(rig.known, rig.evaluator, small);
  faces(false)->explore(rig.known, rig.evaluator, small);
  const Findings& findings = rig.known.findings;
  REQUIRE(findings.faces);
  CHECK(as_mixture(findings.faces)->size() < 40);
  CHECK(small.spent() <= small.limit());
  CHECK(findings.are_incomplete);
  CHECK_FALSE(findings.is_guide_proven);
}

TEST_CASE("A region beside a face that has none ends the search, and leaves no guide") {
  Rig rig(exponential_problem(20, [](const Vector& x) {
    const double corner = std::min(x.segment(10, 3).sum(), x.segment(13, 3).sum());
    return std::max(x.head(10).sum() - 28, corner - 14);
  }));
  rig.survey();
  const Index most = rig.budget.spent() + rig.budget.grant(4);
  rig.explore(faces(false));
  REQUIRE(rig.known.findings.faces);
  CHECK(rig.budget.spent() <= most);
  CHECK_FALSE(rig.known.findings.guide);
  CHECK_FALSE(rig.known.findings.are_incomplete);
}

TEST_CASE("Faces take no plane of a convex event for a half-space") {
  Rig rig(exponential_problem(
      10, [](const Vector& x) { return std::min(x.head(5).sum(), x.tail(5).sum()) - 14; }));
  rig.survey();
  REQUIRE(rig.known.hits() > 0);
  rig.explore(faces(false));
  CHECK_FALSE(rig.known.findings.faces);
}

TEST_CASE("A corner is fenced in, alone or beside a half-space") {
  const bool has_plane = GENERATE(false, true);
  const auto chains = [](const Vector& x) { return std::min(x[0] + x[1], x[2] + x[3]) - 8; };
  Rig rig(exponential_problem(5, [&](const Vector& x) {
    return std::max(chains(x), has_plane ? 1000 * (x[4] - 11.5) : -kInf);
  }));
  rig.survey();
  rig.explore(region_explorers().by_score);
  rig.explore(corner());
  REQUIRE(rig.known.findings.faces);
  const auto holds = [&](const Vector& u) { return chains(exponentials(u)) >= 0; };
  CHECK(check_probability(*rig.known.findings.faces, holds, std::pow(erlang_tail(2, 8), 2)) < 1);
}

TEST_CASE("No corner is made of an event that is not convex") {
  Rig rig(exponential_problem(
      4, [](const Vector& x) { return std::max(x[0] + x[1], x[2] + x[3]) - 15; }));
  rig.survey();
  rig.explore(region_explorers().by_score);
  const Index before = rig.budget.spent();
  rig.explore(corner());
  CHECK(rig.budget.spent() > before);
  CHECK_FALSE(rig.known.findings.faces);
}

}  // namespace convexis
