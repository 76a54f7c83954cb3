// The state that the default method's explorers and fitters work on, for one part at a time.
#pragma once

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/methods.h"
#include "core/run/run.h"
#include "problems.h"

namespace convexis {

// A question about a function of a law's draws; for a probability, whether it reaches 0.
inline Problem problem_under(const char* kind, const Law& nominal, PointFunction::Body body) {
  Record fields = Record().set("kind", kind).set("dim", nominal.dim()).set("threshold", 0);
  fields.set("nominal", nominal.describe());
  return {fields, std::make_shared<PointFunction>(std::move(body), false), nullptr};
}

inline Problem normal_problem(const char* kind, Index dim, PointFunction::Body body) {
  return problem_under(kind, *isotropic_law(Vector::Zero(dim), 1), std::move(body));
}

struct Rig {
  static constexpr Index kTotal = 100000;

  explicit Rig(Problem problem)
      : run(std::move(problem), Record().set("seed", 1).set("n", kTotal).set("threads", 1),
            method_maker(Record().set("name", "auto")), {}) {}

  void explore(const ExplorerPtr& explorer) { explorer->explore(known, evaluator, budget); }
  // The first draws, as every run makes them.
  void survey() {
    explore(plain_draws());
    explore(wide_look());
  }
  double distance_to_finding(const Vector& point) const {
    double least = kInf;
    for (const Finding& place : known.findings.places())
      least = std::min(least, (place.point - point).norm());
    return least;
  }

  Run run;
  QuestionPtr question = make_question(run.problem(), {});
  Budget budget{run, kTotal};
  Knowledge known{run.problem(), *question, nominal_frame(run)};
  Answer answer;
  Evaluator evaluator{run, known, answer};
};

}  // namespace convexis
