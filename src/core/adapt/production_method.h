// What the methods that end in a Production share.
#pragma once

#include <optional>

#include "core/run/method.h"
#include "core/run/production.h"
#include "core/run/run.h"

namespace convexis {

class ProductionMethod : public Method {
 public:
  Answer settled_answer() const override {
    return production_ && production_->settled() ? production_->answer(problem_) : Answer();
  }
  Evidence evidence() const override {
    Evidence out = production_ ? production_->evidence(problem_) : Evidence();
    if (out.answer.empty()) {
      out.answer = warm_up_answer_;
      out.alarms.emplace_back("unfinished", -1);
    }
    return out;
  }
  Record details() const override {
    return Record().set("proposal", production_ ? production_->describe_proposal() : Record());
  }
  Record save() const override {
    return Record().set("production", production_ ? production_->save() : Record());
  }

 protected:
  ProductionMethod(const Run& run, const Record& state) : problem_(run.problem()) {
    if (state.has("production")) production_.emplace(state["production"]);
  }

  // Replaces any earlier production, whose answer stands in until the new one has its own.
  void begin_production(Run& run, Stage stage, Index planned) {
    if (production_) warm_up_answer_ = production_->answer(problem_);
    production_.emplace(run, std::move(stage), planned);
  }

  const Problem& problem_;
  std::optional<Production> production_;
  // Stands in for the answer if the run stops before production begins.
  Answer warm_up_answer_;
};

}  // namespace convexis
