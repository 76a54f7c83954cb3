#include <atomic>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/adapt/methods.h"
#include "core/laws/product.h"
#include "core/run/run.h"
#include "problems.h"

namespace convexis {
namespace {

struct Stop {};

// A method, a question, and the exact first entry of its answer.
struct Case {
  const char* method;
  const char* kind;
  double (*body)(const Vector&);
  double truth;
};

double plane(const Vector& x) { return x.sum() / std::sqrt(2.0); }
double growth(const Vector& x) { return std::exp(plane(x)); }
double bowl(const Vector& x) { return -(x.array() - 4).square().sum() - 1e4; }

const std::vector<Case> kCases = {{"none", "expectation", growth, std::exp(0.5)},
                                  {"mixture", "expectation", growth, std::exp(0.5)},
                                  {"auto", "expectation", growth, std::exp(0.5)},
                                  {"auto", "probability", plane, std::erfc(3 / std::sqrt(2.0)) / 2},
                                  {"auto", "quantile", plane, 2.3263478740408408},
                                  {"auto", "posterior", bowl, 4}};

Record method_of(const Case& one) {
  Record method = Record().set("name", one.method);
  if (method["name"].text() != "mixture") return method;
  return method.set("components", describe_laws({normal_pair(2), normal_pair(1), normal_pair()}))
      .set("weights", Vector::Constant(3, 1.0 / 3))
      .set("lower", Vector::Constant(3, 0.03))
      .set("pilot", Vector::Constant(2, 600))
      .set("defensive", true)
      .set("control_variates", true)
      .set("estimator", "centred")
      .set("stratified", true)
      .set("power", 1);
}

Record settings_of(const Case& one, int threads) {
  Record settings = Record().set("seed", 1).set("n", 5000).set("threads", threads);
  settings.set("keep_draws", 1000).set("block_size", 64);
  if (std::string(one.method) == "none") settings.set("proposal", normal_pair(0.5)->describe());
  return settings;
}

Record finish(const Case& one, const Record& settings, const Record& state = {}, Host host = {}) {
  Run run(pair_problem(one.kind, one.body), settings, method_maker(method_of(one)), state,
          std::move(host));
  run.execute();
  return run.result();
}

TEST_CASE("a run is right within its error and its budget, with the same bits on any threads") {
  const Case one = GENERATE(from_range(kCases));
  CAPTURE(one.method, one.kind);
  const Record result = finish(one, settings_of(one, 1));
  const double error = std::exp(result["answer"]["log_se"].vector()[0]);
  CHECK(std::abs(result["answer"]["value"].vector()[0] - one.truth) < 4.5 * error);
  CHECK(error < 0.05 * one.truth);
  CHECK(result["n"].number() <= 5000);
  CHECK(result["status"].text() == "budget");
  CHECK(same_record(finish(one, settings_of(one, 3)), result));
}

TEST_CASE("a run that is stopped and resumed again and again ends with the same bits") {
  const Case one = GENERATE(from_range(kCases));
  CAPTURE(one.method, one.kind);
  const Record settings = settings_of(one, 3);
  std::atomic<Index> calls = 0;
  const auto body = [&](const Vector& x) {
    if (++calls % 777 == 0) throw Stop();
    return one.body(x);
  };
  Record result;
  int stops = 0;
  while (result["status"].text_or("") != "budget" && stops < 20) {
    Run run(pair_problem(one.kind, body, true), settings, method_maker(method_of(one)),
            result["state"]);
    try {
      run.execute();
    } catch (const Stop&) {
      ++stops;
    }
    result = run.result();
  }
  CHECK(stops >= 5);
  CHECK(calls <= result["n"].count() + 64 * stops);
  CHECK(same_record(result, finish(one, settings)));
}

TEST_CASE("any checkpoint of a run on threads resumes to the same bits") {
  const Case one = GENERATE(from_range(kCases));
  CAPTURE(one.method, one.kind);
  std::vector<Record> saved;
  Host host;
  host.checkpoint = [&](const Record& result) { saved.push_back(result["state"]); };
  const Record whole = finish(one, settings_of(one, 3), {}, host);
  REQUIRE_FALSE(saved.empty());
  for (const Record* state : {&saved.front(), &saved[saved.size() / 2], &saved.back()}) {
    CHECK(same_record(finish(one, settings_of(one, 1), *state), whole));
  }
}

TEST_CASE("the status says what ended a run") {
  const Case& one = kCases.front();
  const Record met = finish(one, settings_of(one, 1).set("n", 1e7).set("rel_tol", 0.01));
  CHECK(met["status"].text() == "converged");
  CHECK(1.96 * std::exp(met["answer"]["log_se"].number()) <=
        0.01 * met["answer"]["value"].number());
  CHECK(finish(one, settings_of(one, 1).set("rel_tol", 1e-9))["status"].text() == "budget");
  const Record hurried = settings_of(one, 2).set("n", 1e11).set("time_limit", 0.01);
  CHECK(finish(one, hurried)["status"].text() == "time");
}

}  // namespace
}  // namespace convexis
