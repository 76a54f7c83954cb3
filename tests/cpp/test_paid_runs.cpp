#include <catch2/catch.hpp>
#include <cmath>

#include "core/sample/sampler.h"
#include "problems.h"

namespace convexis {
namespace {

constexpr Index kPoints = 40;
struct Halt {};

// The first coordinate, one point to a call, with NaN where the second is above `limit`. Its noise
// shows the seed that each point was given.
class Simulator final : public Integrand {
 public:
  Index outputs() const override { return 1; }
  bool calls_host() const override { return true; }
  Division division() const override { return Division::kSingle; }
  void evaluate(const MatrixView& x, const Call& call, MatrixSlot out) const override {
    if (calls == halt_at) throw Halt();
    ++calls;
    out(0, 0) = x(0, 1) > limit ? kNaN : x(0, 0) + static_cast<double>((call.key + call.place) % 7);
  }

  double limit = kInf;
  Index halt_at = -1;
  mutable Index calls = 0;
};

Problem problem_of(const std::shared_ptr<Simulator>& simulator, Record failed_value = {}) {
  const Record fields = Record()
                            .set("kind", "expectation")
                            .set("dim", 2)
                            .set("nominal", normal_pair()->describe())
                            .set("failed_value", std::move(failed_value));
  return {fields, simulator, nullptr};
}

Stage one_block() {
  Stage stage;
  stage.key = 5;
  stage.space = native_space(normal_pair(), Box::unbounded(2));
  stage.stratify({normal_pair(0.5)}, {kPoints});
  stage.checked = true;
  stage.keep_until = 1;
  return stage;
}

Batch run_block(Sampler& sampler) {
  Batch out;
  sampler.run(one_block(), 0, 1, [&](Index /*unit*/, Batch&& batch) { out = std::move(batch); });
  return out;
}

Batch run_unbroken(const Problem& problem) {
  Sampler sampler(problem, 1, [] {});
  return run_block(sampler);
}

TEST_CASE("a stop within a block keeps its finished points, and none is evaluated again") {
  const auto simulator = std::make_shared<Simulator>();
  const Problem problem = problem_of(simulator);
  simulator->halt_at = 17;
  Sampler stopped(problem, 1, [] {});
  CHECK_THROWS_AS(run_block(stopped), Halt);
  CHECK(stopped.ledger().shelf.paid() == 17);

  simulator->halt_at = -1;
  Sampler resumed(problem, 1, [] {});
  resumed.ledger().shelf.load(stopped.ledger().shelf.save(), problem);
  const Batch batch = run_block(resumed);
  CHECK(simulator->calls == kPoints);
  CHECK(resumed.ledger().shelf.paid() == 0);
  CHECK(resumed.ledger().log.save()["rows"].matrix().leftCols(2) == batch.draws.x);
  CHECK(same_record(batch.save(), run_unbroken(problem).save()));
}

TEST_CASE("a block that was refused goes on with a failed value, and its failures are weighed") {
  const auto simulator = std::make_shared<Simulator>();
  simulator->limit = 1;
  const Problem strict = problem_of(simulator);
  Sampler stopped(strict, 1, [] {});
  CHECK_THROWS_WITH(run_block(stopped), Catch::Contains("failed_value"));

  const Problem tolerant = problem_of(simulator, 100);
  Sampler resumed(tolerant, 1, [] {});
  resumed.ledger().shelf.load(stopped.ledger().shelf.save(), tolerant);
  const Batch batch = run_block(resumed);
  CHECK(simulator->calls == kPoints);
  const Matrix& x = batch.draws.x;
  const Eigen::ArrayXd failed = (x.col(1).array() > 1).cast<double>();
  const Eigen::ArrayXd weight = (0.25 - 0.5 * x.rowwise().sum().array()).exp();
  CHECK(((batch.draws.values.col(0).array() == 100).cast<double>() == failed).all());
  CHECK(batch.checks.failed == failed.sum());
  CHECK(std::exp(batch.checks.log_failed) == Approx((weight * failed).sum()));
  CHECK(resumed.ledger().log.save()["failures"].number() == failed.sum());
}

class Callback final : public Record::Function {
 public:
  using Body = std::function<Record(const std::vector<Record>&)>;
  explicit Callback(Body body) : body_(std::move(body)) {}
  static Record of(Body body) {
    return std::shared_ptr<const Record::Function>(std::make_shared<Callback>(std::move(body)));
  }
  Record call(const std::vector<Record>& arguments) const override { return body_(arguments); }

 private:
  Body body_;
};

TEST_CASE("the points of one block go to three workers, and may come back in any order") {
  const auto here = std::make_shared<Simulator>();
  const Problem local = problem_of(here);
  const Problem remote = problem_of(std::make_shared<Simulator>());
  const Index task_size = GENERATE(1, 6);
  std::vector<Record> tasks;
  std::size_t most_busy = 0;
  Remote workers;
  workers.rows = {Callback::of([&](const auto&) { return tasks.size() < 3 ? task_size : 0; }),
                  Callback::of([&](const auto& arguments) {
                    tasks.push_back(arguments[0]);
                    most_busy = std::max(most_busy, tasks.size());
                    return Record();
                  }),
                  Callback::of([&](const auto&) {
                    Record results = Record::list();
                    for (const Record& piece : tasks.back().items())
                      evaluate_piece(remote, piece, [&](Record one) { results.push(one); });
                    tasks.pop_back();
                    return results;
                  }),
                  true};
  Sampler sampler(
      local, 1, [] {}, workers);
  CHECK(same_record(run_block(sampler).save(), run_unbroken(remote).save()));
  CHECK(most_busy == 3);
  CHECK(here->calls == 0);
}

TEST_CASE("a slow function's batch grows only while a call costs more than its points") {
  const auto batch_after_trials = [](double overhead, double per_point) {
    Pace pace;
    for (int call = 0; call < 10; ++call) {
      const Index points = pace.batch();
      pace.observe(points, overhead + per_point * static_cast<double>(points));
    }
    return pace.batch();
  };
  CHECK(batch_after_trials(0, 1) <= 2);
  CHECK(batch_after_trials(1, 0) > 500);
}

TEST_CASE("the log of a fast function closes, and that of a slow one does not") {
  const bool is_slow = GENERATE(false, true);
  EvaluationLog log;
  log.set_fast_rows(1000);
  Pace pace;
  for (int block = 0; block < 10; ++block) {
    pace.observe(300, is_slow ? 3 : 0.003);
    log.add({300, Matrix::Zero(300, 3), Matrix::Zero(200, 2)}, pace);
  }
  const Record saved = log.save();
  CHECK(saved["rows"].matrix().rows() == (is_slow ? 3000 : 1000));
  CHECK(saved["failures"].count() == 2000);
  CHECK(saved["failed"].matrix().rows() == EvaluationLog::kMostFailedPoints);
}

}  // namespace
}  // namespace convexis
