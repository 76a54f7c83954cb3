// Each fitter of the default method, on a target that it is there for.
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/auto/fit/fitter.h"
#include "warm_up_rig.h"

namespace convexis {
namespace {

// An expectation whose target has this log density.
Problem with_target(Index dim, double (*log_density)(const Vector&)) {
  return normal_problem("expectation", dim, [=](const Vector& u) {
    return std::exp(log_density(u) + u.squaredNorm() / 2);
  });
}

Round round_of(Rig& rig, double scale, Index n) {
  rig.evaluator.draw(isotropic_law(Vector::Zero(rig.known.dim()), scale), n);
  Round round{rig.known, rig.evaluator, rig.budget, rig.known.log_target(), {}};
  round.sample = round.thin(4000);
  return round;
}

// The Kullback-Leibler divergence of a law from the target.
double divergence(const Round& round, const Law& law) {
  return round.sample.weight.dot(round.sample.log_density - law.log_density_of(round.sample.u));
}

std::vector<LawPtr> offers(const FitterPtr& fitter, const Round& round, const Model& model) {
  Library library;
  fitter->offer(round, model, library);
  return library.laws();
}

double banana(const Vector& u) {
  return -u[0] * u[0] / 2 - 2 * std::pow(u[1] - 0.5 * (u[0] * u[0] - 1), 2);
}

double twins(const Vector& u) { return -2 * std::pow(std::abs(u[0]) - 2, 2) - u[1] * u[1] / 2; }

}  // namespace

TEST_CASE("The mixture fitter gives each of two modes a component") {
  Rig rig(with_target(2, twins));
  const Round round = round_of(rig, 2, 20000);
  Model model;
  const FitterPtr fitter = mixture_fitter();
  for (int pass = 0; pass < 3; ++pass) fitter->fit(round, model);
  CHECK(model.components.size() == 2);
  CHECK(std::abs(divergence(round, *model.law())) < 0.03);
}

TEST_CASE("Either warp straightens a banana that one normal law cannot follow") {
  Rig rig(with_target(2, banana));
  const Round round = round_of(rig, 2.5, 20000);
  Model model;
  refit(model.components, round.sample, 1);
  REQUIRE(divergence(round, *model.law()) > 0.3);
  GENERATE(moment_warp_fitter, value_warp_fitter)()->fit(round, model);
  REQUIRE(model.warp);
  CHECK(std::abs(divergence(round, *model.law())) < 0.05);
}

TEST_CASE("A finding is offered if the mixture has left it, and the user's proposal always") {
  Rig rig(with_target(2, twins));
  const Round round = round_of(rig, 2, 2000);
  const auto at = [](double first) { return isotropic_law(first * Vector::Unit(2, 0), 0.5); };
  const EllipticalPtr covered = at(2);
  const EllipticalPtr left = at(-2);
  Model model;
  model.components = {vouched_seed(covered, 1)};
  for (const EllipticalPtr& law : {covered, left})
    rig.known.findings.add({law->location(), law, 0});
  CHECK(offers(finding_guard(), round, model) == std::vector<LawPtr>{left});

  rig.known.findings.add(
      {covered->location(), covered, kNaN, true, true, Finding::Source::kProposal});
  CHECK(offers(finding_guard(), round, model) == std::vector<LawPtr>{left, covered});
}

TEST_CASE("The peak guard offers narrow laws at a singularity, and none for a normal target") {
  const auto spike = [](const Vector& u) { return -u.squaredNorm() / 2 - std::log(u.norm()); };
  const auto smooth = [](const Vector& u) { return -u.squaredNorm(); };
  const bool is_singular = GENERATE(true, false);
  Rig rig(with_target(2, is_singular ? +spike : +smooth));
  const Round round = round_of(rig, 1, 4000);
  Model model;
  refit(model.components, round.sample, 1);
  const std::vector<LawPtr> laws = offers(peak_guard(), round, model);
  CHECK(laws.empty() == !is_singular);
  const Matrix origin = Matrix::Zero(1, 2);
  for (const LawPtr& law : laws)
    CHECK(law->log_density_of(origin)[0] > model.law()->log_density_of(origin)[0] + 2);
}

TEST_CASE("The wide guard reaches as far out as the target lies, in every direction") {
  Rig rig(with_target(2, [](const Vector& u) { return -(u.array() - 4).square().sum(); }));
  const Round round = round_of(rig, 4, 4000);
  double highest = -kInf;
  for (const LawPtr& law : offers(wide_guard(), round, {}))
    highest = std::max(highest, law->log_density_of(Matrix::Constant(1, 2, -4))[0]);
  // The best isotropic normal law has a variance of 16.
  CHECK(highest == Approx(-1 - std::log(32 * kPi)).margin(0.05));
}

}  // namespace convexis
