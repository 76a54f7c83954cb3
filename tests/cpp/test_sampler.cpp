#include <atomic>
#include <catch2/catch.hpp>
#include <cmath>

#define CONVEXIS_NO_R
#include <convexis.h>

#include "core/laws/confined.h"
#include "core/laws/warp.h"
#include "core/sample/fingerprint.h"
#include "core/sample/sampler.h"
#include "problems.h"

namespace convexis {
namespace {

constexpr Index kUnits = 24;
struct Stop {};

Stage stratified_stage(Index parts) {
  Stage stage;
  stage.key = 17;
  stage.space = native_space(normal_pair(), Box::unbounded(2));
  stage.stratify({normal_pair(), isotropic_law(Vector::Ones(2), 1, 5)}, {40, 24});
  stage.parts = parts;
  stage.sobol = stage.controls = stage.checked = true;
  stage.replicates = 4;
  stage.keep_until = kUnits;
  return stage;
}

double sum_of(const Vector& x) { return x.sum(); }

// Runs the units that `results` lacks, and adds them to it.
void run_into(Sampler& sampler, const Stage& stage, Record& results) {
  const auto first = static_cast<Index>(results.items().size());
  sampler.run(stage, first, kUnits,
              [&](Index unit, Batch&& batch) { results.push(batch.save().set("unit", unit)); });
}

Record run_alone(const Stage& stage) {
  const Problem problem = pair_problem("expectation", sum_of);
  Sampler sampler(problem, 1, [] {});
  Record results;
  run_into(sampler, stage, results);
  return results;
}

TEST_CASE("a unit's terms are the function times the nominal density over the proposal's") {
  const Stage stage = stratified_stage(3);
  const Batch batch = Batch::load(run_alone(stage).items().back());
  const Matrix& x = batch.draws.x;
  const Vector weight =
      (normal_pair()->log_density_of(x) - stage.proposal->log_density_of(x)).array().exp();
  CHECK(x.rows() == 64);
  CHECK(batch.moments.mean[0] * std::exp(batch.moments.log_scale[0]) ==
        Approx(weight.dot(x.rowwise().sum()) / 64));
}

TEST_CASE("a draw that overflows has no weight, and leaves the control variates their mean") {
  Stage stage = stratified_stage(1);
  stage.stratify({normal_pair(), isotropic_law(Vector::Zero(2), 1, 0.002)}, {40, 24});
  const Batch batch = Batch::load(run_alone(stage).items().back());
  REQUIRE_FALSE(batch.draws.log_q.allFinite());
  CHECK(batch.moments.scatter.allFinite());
  CHECK(batch.moments.mean.tail(2).dot(stage.proposal->weights()) == Approx(1));
}

// Each layer turns the plane, and then bends and flares it.
WarpPtr chain_of_bends(std::size_t count) {
  WarpLayer layer{
      Vector::Zero(2), (Matrix(2, 2) << 0.6, -0.8, 0.8, 0.6).finished(), {}, Matrix::Zero(2, 5)};
  layer.bend(1, 2) = layer.bend(1, 3) = 0.35;
  extend_reach(layer);
  return warp_of(std::vector<WarpLayer>(count, layer));
}

TEST_CASE("draws that rounding takes off their warp leave the control variates their mean") {
  const WarpPtr warp = chain_of_bends(3);
  const double width = GENERATE(20, 100, 1e4);
  LawPtr heavy = warped_law(isotropic_law(Vector::Zero(2), width, 4), warp);
  LawPtr light = warped_law(isotropic_law(Vector::Zero(2), width), warp);
  const int wrapping = GENERATE(range(0, 4));
  for (LawPtr* law : {&heavy, &light}) {
    if (wrapping == 1) *law = as_mixture(*law);
    if (wrapping == 2) *law = std::make_shared<Confined>(*law, 50);
    if (wrapping == 3) *law = mapped_law(*law, standard_space(isotropic_law(Vector::Ones(2), 2)));
  }
  Stage stage = stratified_stage(1);
  stage.stratify({light, heavy, isotropic_law(Vector::Zero(2), 1, 1)}, {512, 256, 256});
  if (GENERATE(false, true)) stage.counts.clear();
  CAPTURE(width, wrapping, stage.counts);
  const Record results = run_alone(stage);
  Moments all;
  for (const Record& unit : results.items()) all.merge(Batch::load(unit).moments);
  // A ratio lies between 0 and 1 / weight, which bounds its variance.
  const Vector se = ((stage.proposal->weights().array().inverse() - 1) / all.n).sqrt();
  CHECK(((all.mean.tail(3).array() - 1).abs() / se.array()).maxCoeff() < 4.5);
}

TEST_CASE("the wide end of one funnel is far out, but not blurred") {
  const WarpPtr warp = chain_of_bends(1);
  Matrix x = (Matrix(2, 2) << 30, 1, 40, -2).finished();
  warp->bend(x);
  REQUIRE(x.cwiseAbs().minCoeff() > 1e4);
  Vector marks = Vector::Zero(2);
  warped_law(isotropic_law(Vector::Zero(2), 1), warp)->mark_blurred(x, marks);
  CHECK(marks.sum() == 0);
}

TEST_CASE("any number of threads gives the same bits") {
  const Stage stage = stratified_stage(GENERATE(1, 3));
  const Problem problem = pair_problem("expectation", sum_of, GENERATE(false, true));
  Sampler sampler(problem, GENERATE(2, 7), [] {});
  Record results;
  run_into(sampler, stage, results);
  CHECK(same_record(results, run_alone(stage)));
}

TEST_CASE("a function that calls the host, and the poll, stay on the main thread") {
  const std::thread::id main = std::this_thread::get_id();
  std::atomic<int> strays = 0;
  const auto note = [&] { strays += std::this_thread::get_id() == main ? 0 : 1; };
  const bool on_main = GENERATE(false, true);
  const auto body = [&](const Vector& x) {
    if (on_main) note();
    return x.sum();
  };
  const Problem problem = pair_problem("expectation", body, on_main);
  Sampler sampler(problem, 4, note);
  Record results;
  run_into(sampler, stratified_stage(2), results);
  CHECK(strays == 0);
}

TEST_CASE("a failure hands over exactly the units before it, on any number of threads") {
  const Stage stage = stratified_stage(GENERATE(1, 3));
  const Record whole = run_alone(stage);
  const Vector bad = whole.items()[13]["x"].matrix().row(50);
  const bool throws = GENERATE(false, true);
  const auto body = [&](const Vector& x) {
    if (x == bad && throws) throw PointError("failed", x);
    return x == bad ? kNaN : x.sum();
  };
  const Problem problem = pair_problem("expectation", body, GENERATE(false, true));
  Sampler sampler(problem, GENERATE(1, 4), [] {});
  Record results;
  try {
    run_into(sampler, stage, results);
    FAIL("the failure was lost");
  } catch (const PointError& error) {
    CHECK(error.point() == bad);
  }
  REQUIRE(results.items().size() == 13);
  CHECK(same_record(results.items().back(), whole.items()[12]));
}

TEST_CASE("a cancelled run rethrows its reason, and goes on from its journal to the same bits") {
  const Stage stage = stratified_stage(GENERATE(1, 3));
  std::atomic<Index> calls = 0;
  const auto body = [&](const Vector& x) {
    ++calls;
    return x.sum();
  };
  const bool on_main = GENERATE(false, true);
  const Problem problem = pair_problem("expectation", body, on_main);
  const int threads = GENERATE(1, 4);
  Sampler cancelled(problem, threads, [&] {
    if (calls > 500) throw Stop();
  });
  Record results;
  CHECK_THROWS_AS(run_into(cancelled, stage, results), Stop);

  Sampler resumed(problem, threads, [] {});
  resumed.journal().load(cancelled.journal().save());
  Record again;
  run_into(resumed, stage, again);
  CHECK(same_record(again, run_alone(stage)));
  if (on_main) CHECK(calls == kUnits * stage.size);
}

TEST_CASE("a fingerprint tells apart stencils with the same sum, and orders of the same points") {
  Matrix stencil(4, 2);
  stencil << 1, 0, -1, 0, 0, 1, 0, -1;
  const double own = fingerprint_of(stencil);
  CHECK(fingerprint_of(Matrix(stencil)) == own);
  CHECK(fingerprint_of(2 * stencil) != own);
  CHECK(fingerprint_of(-stencil) != own);
  CHECK(fingerprint_of(stencil.colwise().reverse()) != own);
  CHECK(fingerprint_of(stencil.rowwise().reverse()) != own);
}

TEST_CASE("a journal is replayed for the same points, and never for others") {
  Stage stage = stratified_stage(3);
  Index calls = 0;
  const Problem problem = pair_problem(
      "expectation", [&](const Vector& x) { return ++calls, x.sum(); }, true);
  Sampler cancelled(problem, 1, [&] {
    if (calls > 0) throw Stop();
  });
  Record unused;
  CHECK_THROWS_AS(run_into(cancelled, stage, unused), Stop);

  const bool is_moved = GENERATE(false, true);
  if (is_moved) stage.stratify({normal_pair(-1), normal_pair(2)}, {40, 24});
  calls = 0;
  Sampler resumed(problem, 1, [] {});
  resumed.journal().load(cancelled.journal().save());
  Record again;
  run_into(resumed, stage, again);
  CHECK(same_record(again, run_alone(stage)));
  CHECK((calls == kUnits * stage.size) == is_moved);
}

// Stands in for workers, with a wave of three blocks.
class Wave final : public Record::Function {
 public:
  explicit Wave(const Problem& problem) : problem_(problem) {}
  Record call(const std::vector<Record>& arguments) const override {
    if (!arguments.empty()) {
      asked_ = arguments;
      return {};
    }
    const Index first = asked_[1].count();
    asked_[1] = std::min(first + 3, asked_[2].count());
    Record blocks;
    run_remote_blocks(problem_, Stage::load(asked_[0]), first, asked_[1].count(),
                      [&](Record block) { blocks.push(std::move(block)); });
    return Record().set("blocks", blocks).set("wave_over", true);
  }

 private:
  const Problem& problem_;
  mutable std::vector<Record> asked_;
};

TEST_CASE("blocks from workers give the same bits") {
  const Stage stage = stratified_stage(GENERATE(1, 2));
  const Problem remote = pair_problem("expectation", sum_of);
  const Problem local = pair_problem("expectation", [](const Vector&) { return kNaN; });
  const Record wave(std::shared_ptr<const Record::Function>(std::make_shared<Wave>(remote)));
  Sampler sampler(local, 1, [] {}, {wave, wave});
  Record results;
  run_into(sampler, stage, results);
  CHECK(same_record(results, run_alone(stage)));
}

int second_plus_data(const convexis_batch* b) {
  for (std::ptrdiff_t i = 0; i < b->n; ++i) {
    if (b->x[i] < 0) throw std::domain_error("negative");
    b->out[i] = b->x[i + b->x_stride] + b->data[0];
    b->out[i + b->out_stride] = static_cast<double>(b->seed + i);
  }
  return 0;
}

TEST_CASE("a compiled function gets strides and a seed for each point, and its failure is placed") {
  const IntegrandPtr f = compiled_integrand(second_plus_data, 2, Vector::Constant(1, 0.5));
  Matrix x = Vector::LinSpaced(3000, 0, 2999).replicate(1, 2);
  Matrix out(2500, 2);
  f->evaluate(x.bottomRows(2500), {7}, out);
  CHECK(out.col(0) == Vector::LinSpaced(2500, 500.5, 2999.5));
  CHECK(out.col(1) == Vector::LinSpaced(2500, 7, 2506));
  x(2000, 0) = -1;
  try {
    f->evaluate(x.bottomRows(2500), {7}, out);
    FAIL("the failure was lost");
  } catch (const PointError& error) {
    CHECK(error.point()[1] == 2000);
    CHECK_THAT(error.what(), Catch::Contains("negative"));
  }
}

TEST_CASE("a compiled function's failure counts as NaN only at a point that is excusable") {
  const IntegrandPtr f = compiled_integrand(second_plus_data, 2, Vector::Constant(1, 0.5));
  Matrix x = Vector::LinSpaced(100, 0, 99).replicate(1, 2);
  x(40, 0) = x(70, 0) = -1;
  Vector excusable = Vector::Zero(100);
  excusable[40] = excusable[41] = 1;
  const Call call{0, {}, [&] { return excusable; }};
  Matrix out(100, 2);
  CHECK_THROWS_AS(f->evaluate(x, call, out), PointError);
  excusable[70] = 1;
  f->evaluate(x, call, out);
  CHECK(out.array().isNaN().count() == 4);
  CHECK(out(41, 0) == 41.5);
  CHECK(out(99, 0) == 99.5);
}

}  // namespace
}  // namespace convexis
