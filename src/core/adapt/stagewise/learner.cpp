#include "core/adapt/stagewise/learner.h"

#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

// The likeliest normal law for the tail of a normal law is narrower than it, and often so narrow
// that the variance is infinite. So there it may narrow only if the user says so.
bool may_narrow(const Problem& problem, const Record& objective) {
  return !problem.nominal || objective["order"].number_or(1) >= 2;
}

}  // namespace

Record Learner::State::save() const {
  return Record()
      .set("iterate", iterate->save())
      .set("iterations", iterations)
      .set("optimizer", memory)
      .set("target", target.save())
      .set("average", average)
      .set("log_total_weight", log_total)
      .set("draws", draws);
}

Learner::Learner(const Problem& problem, const Law& start, const Record& options,
                 bool self_normalised)
    : freedom_(options, self_normalised || may_narrow(problem, options["objective"])),
      start_(make_family(start.describe(), freedom_)),
      domain_(*start_, options["lower"], options["upper"]),
      target_(problem, options, self_normalised),
      objective_(make_objective(options["objective"])),
      optimizer_(make_optimizer(options["optimizer"])),
      averages_(options["optimizer"]["average"].flag()),
      average_power_(options["optimizer"].has("step") ? 1 : 4),
      rescales_(problem.is_posterior() && self_normalised) {
  start_ = domain_.confine(start_);
  if (!start_) throw Error("No proposal of this family lies between `lower` and `upper`.");
}

Learner::State Learner::load(const Record& saved) const {
  State state;
  state.iterate = saved.is_null() ? start_ : load_member(saved["iterate"]);
  state.iterations = saved["iterations"].count_or(0);
  state.memory = saved["optimizer"];
  state.target = target_.load(saved["target"]);
  if (averages_) {
    state.average = saved.is_null() ? start_->theta() : recall(saved, "average", start_->size());
  }
  state.log_total = saved["log_total_weight"].number_or(-kInf);
  state.draws = saved["draws"].number_or(0);
  return state;
}

void Learner::learn(Draws& draws, const Vector& log_target, const Answer& own, const Answer& guide,
                    std::uint64_t key, State& state) const {
  ++state.iterations;
  if (rescales_) {
    state.log_total = log_add(state.log_total, log_sum(draws.log_weight()));
    state.draws += static_cast<double>(draws.size());
  }
  step(draws, log_target, key, state);
  target_.update_dual(own, static_cast<double>(draws.size()), guide, state.iterations,
                      state.target);
  // What was learnt about a lower level is not about the event.
  if (target_.is_raising(state.target)) state.memory = {};
  if (averages_) {
    const double share = average_power_ / (static_cast<double>(state.iterations) + average_power_);
    state.average += share * (state.iterate->theta() - state.average);
  }
}

void Learner::step(Draws& draws, const Vector& log_target, std::uint64_t key, State& state) const {
  const Index n = draws.size();
  const Rows hits =
      rows_where(n, [&](Index i) { return std::abs(log_target[i] - draws.log_q[i]) < kInf; });
  if (hits.empty() && optimizer_->reads_draws()) return;

  Sample sample;
  sample.draws = static_cast<double>(n);
  if (rescales_) sample.log_constant = state.log_total - std::log(state.draws);
  // Copying the hits out costs more than a pass over the rest, unless they are few. A draw that
  // has overflowed must go in any case.
  const bool whole = (objective_->needs_every_draw() || 2 * size_of(hits) > n) &&
                     std::isfinite(draws.log_q.sum()) && log_target.sum() < kInf;
  if (whole) {
    sample.x = std::move(draws.x);
    sample.log_target = log_target;
    sample.log_q = draws.log_q;
  } else {
    sample.x = take_rows(draws.x, hits);
    sample.log_target = take_rows(log_target, hits);
    sample.log_q = take_rows(draws.log_q, hits);
  }
  const Iteration now{state.iterations, state.iterate, *objective_, domain_, sample, key};
  if (FamilyPtr next = optimizer_->next(now, state.memory)) state.iterate = std::move(next);
  if (whole) draws.x = std::move(sample.x);
}

}  // namespace convexis::stagewise
