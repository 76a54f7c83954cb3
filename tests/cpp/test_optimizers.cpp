#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/optimizers/optimizer.h"
#include "core/support/linalg.h"
#include "law_records.h"

using namespace convexis;
using namespace convexis::stagewise;

namespace {

Record named(const char* name) { return Record().set("name", name); }

Record divergence(double order) { return named("amari").set("order", order); }

// Runs the optimiser on fresh draws of each member, towards a target whose log density is shifted.
FamilyPtr optimise(FamilyPtr family, const Record& target, const Record& objective_options,
                   const Record& optimizer_options, Index stages, Index size,
                   const Record& upper = {}) {
  const ObjectivePtr objective = make_objective(objective_options);
  const OptimizerPtr optimizer = make_optimizer(optimizer_options);
  const Domain domain(*family, {}, upper);
  const LawPtr law = make_law(target);
  Record memory;
  for (Index t = 1; t <= stages; ++t) {
    Source source = Source::independent(t);
    stagewise::Sample sample;
    sample.x = family->law()->sample(source, size);
    sample.log_q = family->law()->log_density_of(sample.x);
    sample.log_constant = -1e5;
    sample.log_target = law->log_density_of(sample.x).array() + sample.log_constant;
    sample.draws = static_cast<double>(size);
    const Iteration now{t, family, *objective, domain, sample, source.next_key()};
    if (FamilyPtr next = optimizer->next(now, memory)) family = next;
  }
  return family;
}

std::vector<Record> scale_free_optimizers() {
  const Record ascent = named("ascent").set("tol", 1e-4).set("iterations", 20);
  return {named("sgd"),
          named("adam").set("beta1", 0.9).set("beta2", 0.999).set("epsilon", 1e-8),
          named("saa").set("over", "all"),
          named("saa").set("over", "last"),
          ascent,
          Record(ascent).set("minibatch", 250)};
}

}  // namespace

TEST_CASE("the projection onto a floored simplex is its nearest point") {
  const Vector floor = numbers({0, 0.2, 0.05, 0, 0.1});
  for (std::uint64_t key = 0; key < 50; ++key) {
    Vector v(5);
    Source::independent(key).normal(v);
    const Vector p = project_simplex(v, floor);
    CHECK(p.sum() == Approx(1));
    CHECK((p - floor).minCoeff() >= 0);
    // No vertex makes an acute angle with the way back to v.
    for (Index j = 0; j < 5; ++j) {
      CHECK((v - p).dot(floor + (1 - floor.sum()) * Vector::Unit(5, j) - p) < 1e-12);
    }
  }
  CHECK(project_simplex(numbers({1e30, 0, -1e30}), Vector::Zero(3)) == numbers({1, 0, 0}));
}

TEST_CASE("an entropic step keeps the ratios of the weights that no floor holds up") {
  const Vector p = entropic_step(numbers({0.25, 0.25, 0.5}), numbers({0, std::log(3.0), 1000}),
                                 numbers({0, 0, 0.2}));
  CHECK(p.isApprox(numbers({0.6, 0.2, 0.2})));
}

TEST_CASE("a matrix is stepped through its logarithm, and bounded through its eigenvalues") {
  const FamilyPtr family = family_of(
      law_record("normal", 2).set("mean", Vector::Zero(2)).set("sd", Vector::Ones(2)), {"cov"});
  const Vector swap = numbers({0, 1, 1, 0});
  const Vector stepped = Domain(*family, {}, {}).mirror(family->theta(), -swap);
  CHECK(stepped.isApprox(std::cosh(1.0) * family->theta() + std::sinh(1.0) * swap));
  const Domain bounded(*family, Record().set("cov", 0.5), Record().set("cov", 2));
  CHECK(bounded.project(stepped).isApprox(1.25 * family->theta() + 0.75 * swap));
}

// The last of 500 draws alone would place each parameter to about 1 / sqrt(500).
TEST_CASE("every default step finds a target in the family, in any units") {
  const double order = GENERATE(0.5, 1.0, 2.0);
  const double unit = GENERATE(1e-6, 1e6);
  for (const Record& optimizer : scale_free_optimizers()) {
    INFO(optimizer["name"].text() << " at order " << order << " in units of " << unit);
    const Index stages = optimizer["name"].text() == "adam" ? 150 : 15;
    const Record found =
        optimise(family_of(normal_record(0, 3 * unit)), normal_record(2 * unit, unit),
                 divergence(order), optimizer, stages, 500)
            ->save();
    CHECK(found["mean"].number() / unit == Approx(2).margin(4.5 / std::sqrt(500)));
    CHECK(found["sd"].number() / unit == Approx(1).margin(4.5 / std::sqrt(1000)));
  }
}

// For the target Exp(1) and a proposal Gamma(1/2, r), M is in proportion to
// r^((1 - a) / 2) / (a + (1 - a) r)^((1 + a) / 2), whose turning point is r = 1/2 at every order.
TEST_CASE("Newton's method finds the optimum of a family that lacks the target") {
  const double order = GENERATE(0.0, 0.5, 1.0, 2.0, 3.0);
  const Record start = law_record("gamma", 1).set("shape", 0.5).set("rate", 0.2);
  const FamilyPtr found =
      optimise(family_of(start, {"rate"}), law_record("exponential", 1).set("rate", 1),
               divergence(order), named("saa").set("over", "last"), 2, 20000);
  INFO(order);
  // The information about log r is 1/2.
  CHECK(std::log(found->theta()[0] / 0.5) == Approx(0).margin(4.5 * std::sqrt(2.0 / 20000)));
}

TEST_CASE("a bound stops every optimiser at the edge") {
  for (const Record& optimizer : scale_free_optimizers()) {
    const FamilyPtr found = optimise(family_of(normal_record(0, 1), {"mean"}), normal_record(2, 1),
                                     divergence(1), optimizer, 20, 500, Record(1.0));
    CHECK(found->theta()[0] == Approx(1));
  }
}

TEST_CASE("exact gradient descent keeps the rates of the plain and of Nesterov's method") {
  // (theta - 1)^2 / 200, which is far flatter than a step of 1 assumes.
  const Record exact = named("exact").set("gradient", host_function([](const auto& arguments) {
                                            return Record((arguments[0].number() - 1) / 100);
                                          }));
  const auto excess = [&](const Record& optimizer) {
    const FamilyPtr found = optimise(family_of(normal_record(0, 1), {"mean"}), normal_record(1, 1),
                                     divergence(2), optimizer, 50, 1);
    return std::pow(found->theta()[0] - 1, 2) / 200;
  };
  CHECK(excess(Record(exact).set("step", 1)) == Approx(std::pow(0.99, 100) / 200));
  CHECK(excess(Record(exact).set("step", 1).set("nesterov", true)) < 2.0 / (51 * 51));
  CHECK(excess(exact) < 1e-12);
  CHECK(excess(Record(exact).set("nesterov", true)) < 1e-12);
}
