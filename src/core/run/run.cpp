#include "core/run/run.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/sharing.h"

namespace convexis {

Settings::Settings(const Record& record)
    : seed(child_key(0, static_cast<std::uint64_t>(record["seed"].count()))),
      budget(record["n"].count()),
      spent(record["spent"].count_or(0)),
      rel_tol(record["rel_tol"].number_or(0)),
      abs_tol(record["abs_tol"].number_or(0)),
      time_limit(record["time_limit"].number_or(kInf)),
      threads(static_cast<int>(record["threads"].count_or(1))),
      points(record["points"].text_or("auto")),
      keep_draws(record["keep_draws"].count_or(0)),
      block_size(record["block_size"].count_or(0)),
      proposal(record.has("proposal") ? make_law(record["proposal"]) : nullptr) {}

Run::Run(Problem problem, const Record& settings, const MethodMaker& make_method,
         const Record& state, Host host)
    : problem_(std::move(problem)),
      settings_(settings),
      host_(std::move(host)),
      sampler_(
          problem_, settings_.threads, [this] { poll(); }, host_.remote),
      now_{state["used"].count_or(settings_.spent), state["keys"].count_or(0)},
      committed_(now_),
      finished_(now_.used),
      finished_at_start_(finished_),
      draws_(settings_.keep_draws) {
  // A function that cannot take a single point is given it twice.
  sampler_.on_block = [this, padded = settings["padded"].flag()](Index rows) {
    const Index extra = padded && rows == 1 ? 1 : 0;
    now_.used += extra;
    finished_ += rows + extra;
  };
  sampler_.journal().load(state["journal"]);
  Ledger& ledger = sampler_.ledger();
  ledger.pace.expect(settings["seconds_per_point"].number_or(kNaN));
  ledger.shelf.load(state["shelf"], problem_);
  ledger.log.set_fast_rows(settings["logged_rows"].count_or(1000));
  ledger.log.load(state["log"]);
  trace_.load(state["trace"]);
  draws_.load(state["draws"]);
  method_ = make_method(*this, state["method"]);
}

void Run::execute() {
  const ThreadPool::Employment employment(&sampler_.pool());
  try {
    while (!converged()) {
      if (!method_->advance(*this)) {
        status_ = "budget";
        return;
      }
    }
    status_ = "converged";
  } catch (const OutOfTime&) {
    status_ = "time";
  }
}

double Run::shortfall(const Answer& answer) const {
  double worst = answer.empty() ? kInf : -kInf;
  for (Index i = 0; i < answer.size(); ++i) {
    // An error in the log evidence is already a relative one.
    const bool is_log = problem_.is_posterior() && i + 1 == answer.size();
    const double allowed =
        std::max(std::log(settings_.abs_tol),
                 std::log(settings_.rel_tol) + (is_log ? 0 : answer.log_value[i]));
    const double needed = answer.log_half_width(i);
    if (needed != -kInf) worst = std::max(worst, std::isnan(needed) ? kInf : needed - allowed);
  }
  return std::exp(worst);
}

// An error bar that the diagnostics doubt cannot show that the tolerance is met.
bool Run::converged() const {
  if (!settings_.has_tolerance() || !(shortfall(method_->settled_answer()) <= 1)) return false;
  const Evidence evidence = method_->evidence();
  const bool any_hits = evidence.checks.hits.sum() > 0;
  const auto alarms = diagnose(problem_, evidence).alarms;
  return std::all_of(alarms.begin(), alarms.end(),
                     [&](const auto& alarm) { return any_hits && alarm.first == "no_hits"; });
}

Index Run::block_size(Index dim) const {
  if (settings_.block_size > 0) return settings_.block_size;
  return std::clamp<Index>((1 << 17) / dim, 256, 4096);
}

Index Run::parts_for(Index size, Index dim) const {
  // Small budgets are for slow functions, whose every stage is worth sharing out.
  const Index least = settings_.budget <= 20000 ? 8 : 256;
  const Index parts = std::max(blocks_in(size, dim), std::min<Index>(size / least, 4));
  return std::max<Index>(1, parts + (parts > 1 && parts < size ? parts % 2 : 0));
}

Batch Run::sample(Stage stage) {
  if (!stage.proposal) stage.size = stage.points.rows();
  stage.key = next_key();
  stage.parts = parts_for(stage.size, stage.space->drawn_dim());
  stage.keep_until = 1;
  Batch result;
  sample_units(stage, 0, 1, [&](Index /*unit*/, Batch&& batch) { result = std::move(batch); });
  return result;
}

Draws Run::evaluate(const SpacePtr& space, const Matrix& points) {
  Stage stage;
  stage.space = space;
  stage.points = points;
  return sample(std::move(stage)).draws;
}

Matrix Run::differentiate(const SpacePtr& space, const Matrix& points) {
  Stage stage;
  stage.space = space;
  stage.points = points;
  stage.is_gradient = true;
  Draws draws = sample(std::move(stage)).draws;
  for (Index i = 0; i < draws.size(); ++i) {
    if (!(draws.log_base[i] > -kInf)) draws.values.row(i).setConstant(kNaN);
  }
  return std::move(draws.values);
}

void Run::refuse(const Space& space, const Vector& point) {
  sampler_.journal().shelve_undefined(problem_, sampler_.ledger().shelf);
  Matrix x(1, space.dim());
  Vector log_base(1);
  space.map(point.transpose(), x, log_base);
  Matrix raw = problem_.evaluate(x, log_base, {});
  // A random function may have a value this time.
  if (problem_.undefined_rows(raw).empty()) raw(0, 0) = kNaN;
  problem_.refuse(raw, x, 0);
}

double Run::evaluations_in_time_left() const {
  const double elapsed = std::chrono::duration<double>(Clock::now() - started_).count();
  const auto done = static_cast<double>(finished_ - finished_at_start_);
  return done > 0 ? done * (settings_.time_limit / elapsed - 1) : kInf;
}

void Run::sample_units(const Stage& stage, Index first, Index end, const Sampler::Sink& sink) {
  sampler_.run(stage, first, end, [&](Index unit, Batch&& batch) {
    now_.used += stage.size;
    sink(unit, std::move(batch));
  });
}

void Run::record(const Moments& stage, const Answer& own, const Answer* running) {
  if (own.empty()) return;
  Vector ess = stage.effective_sizes();
  if (problem_.is_posterior()) ess.setConstant(ess[0]);
  trace_.add(running == nullptr, static_cast<double>(now_.used),
             running == nullptr ? own : *running, own, stage.n, ess);
}

void Run::commit() {
  committed_ = now_;
  trace_.commit();
  sampler_.journal().commit();
}

void Run::poll() {
  using Seconds = std::chrono::duration<double>;
  const Clock::time_point now = Clock::now();
  if (Seconds(now - started_).count() > settings_.time_limit) throw OutOfTime();
  const auto paid = [&] { return finished_ + sampler_.ledger().shelf.paid(); };
  if (host_.checkpoint && now >= next_checkpoint_ && paid() != checkpointed_) {
    checkpointed_ = paid();
    host_.checkpoint(result());
    // However short the interval asked for, writing takes at most a fifth of the time.
    const Clock::time_point written = Clock::now();
    next_checkpoint_ = written + std::max(4 * (written - now),
                                          std::chrono::duration_cast<Clock::duration>(
                                              Seconds(std::min(host_.checkpoint_seconds, 1e8))));
  }
  if (host_.poll && Seconds(now - polled_).count() > 0.05) {
    polled_ = now;
    host_.poll(static_cast<double>(paid()));
  }
}

Record Run::result() const {
  const ThreadPool::Employment employment(&sampler_.pool());
  const Evidence evidence = method_->evidence();
  Record details;
  Record method;
  Record draws;
  Record diagnostics;
  share_out(3, [&](Index task) {
    if (task == 1) draws = draws_.save();
    if (task == 2) diagnostics = diagnose(problem_, evidence).save();
    if (task != 0) return;
    details = method_->details();
    method = method_->save();
  });
  const Answer& answer = evidence.answer;
  const Ledger& ledger = sampler_.ledger();
  const bool is_cut_short = status_ == "interrupted" || status_ == "time";
  return Record()
      .set("status", status_)
      .set("n", finished_ + (is_cut_short ? ledger.shelf.paid() : 0))
      .set("failed", Record()
                         .set("draws", evidence.checks.failed)
                         .set("of", evidence.moments.n)
                         .set("log_weight", evidence.checks.log_failed))
      .set("answer", Record()
                         .set("value", answer.value)
                         .set("log_value", answer.log_value)
                         .set("log_se", answer.log_se)
                         .set("df", answer.df)
                         .set("correlation", answer.correlation))
      .set("diagnostics", std::move(diagnostics))
      .set("trace", trace_.save(true))
      .set("details", std::move(details))
      .set("state", Record()
                        .set("used", committed_.used)
                        .set("keys", committed_.keys)
                        .set("journal", sampler_.journal().save())
                        .set("shelf", ledger.shelf.save())
                        .set("log", ledger.log.save())
                        .set("trace", trace_.save(false))
                        .set("draws", std::move(draws))
                        .set("method", std::move(method)));
}

}  // namespace convexis
