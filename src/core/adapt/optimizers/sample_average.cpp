// Sample average approximation (Ryu 2016, section 2.2.3; Delyon and Portier 2018, equation 6):
//
//   theta <- the minimiser of the objective's estimate from all stages so far, or from the last
//
// While too few draws count for that to mean anything, it takes a scale-free gradient step instead.
#include <algorithm>
#include <cmath>

#include "core/adapt/optimizers/search.h"
#include "core/adapt/optimizers/steps.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

class SampleAverage final : public Optimizer {
 public:
  explicit SampleAverage(const Record& options)
      : all_stages_(options["over"].text() == "all"), min_ess_(options["min_ess"]) {}

  FamilyPtr next(const Iteration& now, Record& memory) const override {
    const FamilyPtr best = now.objective.has_summary(*now.family) ? from_summary(now, memory)
                                                                  : from_draws(now, memory);
    return best ? best : scale_free_step(now, memory);
  }

 private:
  FamilyPtr from_summary(const Iteration& now, Record& memory) const {
    const Family& family = *now.family;
    const Normalised own(now.sample.log_target - now.sample.log_q);
    Vector summary = now.objective.summarise(family, now.sample.x, own.weights);
    double log_total = own.log_total;
    double ess = own.ess;
    if (memory.has("summary")) {
      log_total = log_add(log_total, memory["log_total"].number());
      const double share = std::exp(own.log_total - log_total);
      summary =
          now.objective.pool(family, recall(memory, "summary", summary.size()), summary, share);
      ess = 1 / (share * share / ess + (1 - share) * (1 - share) / memory["summary_ess"].number());
    }
    if (all_stages_) {
      memory.set("summary", summary).set("log_total", log_total).set("summary_ess", ess);
    }
    if (ess < least_ess(min_ess_, family)) return nullptr;
    return now.domain.confine(now.objective.minimise(now.family, summary, ess));
  }

  FamilyPtr from_draws(const Iteration& now, Record& memory) const {
    const Sample sample = all_stages_ ? with_earlier(now.sample, memory) : now.sample;
    const double ess = SearchPoint(now.family, now.objective, sample).slope.ess;
    return ess >= least_ess(min_ess_, *now.family) ? newton_search(now, sample) : nullptr;
  }

  // The store is capped, and keeps the latest draws, which are the best.
  static Sample with_earlier(const Sample& latest, Record& memory) {
    const Matrix& x = memory["x"].matrix();
    const Index capacity = std::clamp<Index>((1 << 19) / latest.x.cols(), 2000, 20000);
    const Index kept = std::clamp<Index>(capacity - latest.size(), 0, x.rows());
    if (kept > 0 && x.cols() != latest.x.cols()) {
      throw Error("The saved fit is damaged: its stored draws do not match its proposal.");
    }
    Sample all = latest;
    if (kept > 0) {
      all.x = x.bottomRows(kept);
      all.log_target = recall(memory, "log_target", x.rows()).tail(kept);
      all.log_q = recall(memory, "log_q", x.rows()).tail(kept);
      append_rows(all.x, latest.x);
      append_rows(all.log_target, latest.log_target);
      append_rows(all.log_q, latest.log_q);
    }
    memory.set("x", all.x).set("log_target", all.log_target).set("log_q", all.log_q);
    return all;
  }

  bool all_stages_;
  Record min_ess_;
};

}  // namespace

OptimizerPtr make_sample_average(const Record& options) {
  return std::make_unique<SampleAverage>(options);
}

}  // namespace convexis::stagewise
