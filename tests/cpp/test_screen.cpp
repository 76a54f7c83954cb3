#include <catch2/catch.hpp>
#include <cmath>

#include "core/sample/sampler.h"
#include "core/sample/screen.h"
#include "warm_up_rig.h"

namespace convexis {
namespace {

// P(Z > 2).
constexpr double kTail = 0.022750131948179195;

// It is sure that the score is u . slope - 2.
Surrogate plane_surrogate(const Vector& slope) {
  Matrix nodes(12, 2);
  Source::independent(3).normal(nodes);
  nodes *= 3;
  const Vector values = (nodes * slope).array() - 2;
  return {{{Inputs{nullptr}, ValueScale{}, fit_process(nodes, values, ProcessShape::usual(2), 20),
            1, 0.02}}};
}

Stage screened_stage(const Problem& problem, const Vector& slope, double trust) {
  Stage stage;
  stage.key = 7;
  stage.space = standard_space(problem.nominal);
  stage.proposal =
      std::make_shared<Mixture>(std::vector<LawPtr>{isotropic_law(2 * Vector::Unit(2, 0), 1),
                                                    isotropic_law(Vector::Zero(2), 2)},
                                Vector::LinSpaced(2, 3, 1));
  stage.screen = std::make_shared<Screen>(Screen{plane_surrogate(slope), {192, 64}, trust});
  stage.size = 8;
  stage.replicates = 400;
  stage.sobol = stage.checked = true;
  return stage;
}

Estimate estimate_of(const Problem& problem, const Stage& stage) {
  Replicates replicates;
  Sampler(problem, 1, [] {}).run(stage, 0, stage.replicates, [&](Index unit, Batch&& batch) {
    replicates.add(unit, batch.moments);
  });
  return replicates.estimate({});
}

double mean_of(const Estimate& estimate) {
  return estimate.mean[0] * std::exp(estimate.log_scale[0]);
}
double se_of(const Estimate& estimate) {
  return std::sqrt(estimate.covariance(0, 0)) * std::exp(estimate.log_scale[0]);
}

Problem half_plane() {
  return normal_problem("probability", 2, [](const Vector& x) { return x[0] - 2; });
}

}  // namespace

TEST_CASE("screened draws are unbiased whatever the surrogate says", "[screen]") {
  const Problem problem = half_plane();
  const Estimate right = estimate_of(problem, screened_stage(problem, Vector::Unit(2, 0), 1));
  CHECK(std::abs(mean_of(right) - kTail) < 4 * se_of(right));
  for (const double trust : {1.0, 0.5, 0.0}) {
    // Its own event is six times too rare, and turned away.
    const Estimate wrong =
        estimate_of(problem, screened_stage(problem, Vector::LinSpaced(2, 0.7, 0.3), trust));
    CHECK(std::abs(mean_of(wrong) - kTail) < 4 * se_of(wrong));
    CHECK(se_of(wrong) < 0.1 * kTail);
    CHECK(se_of(wrong) > 5 * se_of(right));
  }
}

TEST_CASE("a screened stage gives the same in parts, and once saved", "[screen]") {
  const Problem problem = half_plane();
  Stage stage = screened_stage(problem, Vector::LinSpaced(2, 0.9, 0.1), 1);
  stage.replicates = 8;
  const double whole = mean_of(estimate_of(problem, stage));
  CHECK(mean_of(estimate_of(problem, Stage::load(stage.save()))) == whole);
  stage.parts = 3;
  CHECK(mean_of(estimate_of(problem, stage)) == Approx(whole).epsilon(1e-12));

  Record damaged = stage.save();
  damaged.set("screen", stage.screen->save().set("counts", std::vector<double>{4}));
  CHECK_THROWS_AS(Stage::load(damaged), Error);
}

}  // namespace convexis
