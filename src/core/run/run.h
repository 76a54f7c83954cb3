// One run of one method: its budget, stopping rules, history and saved state.
#pragma once

#include <chrono>
#include <string>

#include "core/run/draw_store.h"
#include "core/run/method.h"
#include "core/run/trace.h"
#include "core/sample/sampler.h"

namespace convexis {

struct Settings {
  explicit Settings(const Record& record);

  std::uint64_t seed;
  // The most evaluations in all, and how many of them were spent outside the core.
  Index budget;
  Index spent;
  // 0 where there is none.
  double rel_tol;
  double abs_tol;
  double time_limit;
  int threads;
  // "sobol", "independent", or "auto" for the method's own choice.
  std::string points;
  Index keep_draws;
  // The most points in a block, or 0 to leave it to the run.
  Index block_size;
  // The user's proposal, a law of x, or null.
  LawPtr proposal;

  bool has_tolerance() const { return rel_tol > 0 || abs_tol > 0; }
};

// What the run needs from the program around it. Any of these may be empty.
struct Host {
  // Called about 20 times a second with the evaluations made so far. It may throw to interrupt.
  std::function<void(double evaluations)> poll;
  // Called with result() when there is new work, at most once in `checkpoint_seconds`.
  std::function<void(const Record&)> checkpoint;
  double checkpoint_seconds = 0;
  Remote remote;
};

class Run {
 public:
  // `state` is null, or the field of that name from an earlier result().
  Run(Problem problem, const Record& settings, const MethodMaker& make_method, const Record& state,
      Host host = {});

  // Runs to the end. If anything throws, result() still holds all the work so far.
  void execute();
  Record result() const;
  // Keeps the pieces that workers finished after execute() had stopped.
  void shelve(const Record& results) { shelve_pieces(results, sampler_.ledger()); }

  // For methods.
  const Problem& problem() const { return problem_; }
  const Settings& settings() const { return settings_; }
  Index used() const { return now_.used; }
  Index remaining() const { return settings_.budget - now_.used; }
  // The key of a new stage, or of any other new stream.
  std::uint64_t next_key() { return child_key(settings_.seed, now_.keys++); }
  // The most points that a block in this dimension should hold.
  Index block_size(Index dim) const;
  // The fewest blocks that hold this many points.
  Index blocks_in(Index size, Index dim) const { return (size - 1) / block_size(dim) + 1; }
  // Into how many blocks to cut a stage that is one unit, so that it can be shared out.
  Index parts_for(Index size, Index dim) const;

  // Runs a stage of one unit under a new key, and returns it with its draws.
  Batch sample(Stage stage);
  // Evaluates given points of a space. A point with no value gets a log_base of NaN.
  Draws evaluate(const SpacePtr& space, const Matrix& points);
  // The user's gradient by x at the same. It is NaN where it has no value.
  Matrix differentiate(const SpacePtr& space, const Matrix& points);
  // Stops the run with the function's own failure at a point of a space that had no value.
  [[noreturn]] void refuse(const Space& space, const Vector& point);
  // Runs units of a stage that has its key already.
  void sample_units(const Stage& stage, Index first, Index end, const Sampler::Sink& sink);
  // Adds a stage to the trace, with the answer from it alone and the answer so far. A stage with
  // no `running` answer is warm-up.
  void record(const Moments& stage, const Answer& own, const Answer* running = nullptr);
  // Declares that the method's save() now includes everything sampled so far.
  void commit();
  // For long work between stages. It may throw to stop the run.
  void poll();

  Index stages() const { return trace_.stages(); }
  // At the pace so far. Only a run with a time limit may let this steer it.
  double evaluations_in_time_left() const;
  DrawStore& draws() { return draws_; }
  // How many times narrower the interval must become to meet the tolerance.
  double shortfall(const Answer& answer) const;

 private:
  using Clock = std::chrono::steady_clock;
  struct Counters {
    Index used = 0;
    Index keys = 0;
  };
  struct OutOfTime {};

  bool converged() const;

  Problem problem_;
  Settings settings_;
  Host host_;
  Sampler sampler_;
  Counters now_;
  Counters committed_;
  // Evaluations that are finished, including those of a unit that is not.
  Index finished_ = 0;
  Index finished_at_start_;
  Index checkpointed_ = -1;
  Trace trace_;
  DrawStore draws_;
  std::unique_ptr<Method> method_;
  std::string status_ = "interrupted";
  Clock::time_point started_ = Clock::now();
  Clock::time_point polled_ = started_;
  Clock::time_point next_checkpoint_ = started_;
};

}  // namespace convexis
