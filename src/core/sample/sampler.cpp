#include "core/sample/sampler.h"

#include <atomic>
#include <chrono>
#include <deque>
#include <exception>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// A lone block that takes less than this is quickest where it is.
constexpr double kLeastSharedSeconds = 0.1;

struct Cancelled {};

struct Job {
  Job(const Problem& problem, const Stage& stage, Index index) : block(problem, stage, index) {}
  Block block;
  std::future<void> task;
};

// Lets a long compiled evaluation be stopped: the main thread polls, and the others follow it.
class Pulse {
 public:
  explicit Pulse(const std::function<void()>& poll) : poll_(poll) {}
  void operator()() {
    if (cancelled_) throw Cancelled();
    if (std::this_thread::get_id() != main_) return;
    try {
      poll_();
    } catch (...) {
      reason_ = std::current_exception();
      cancelled_ = true;
      throw Cancelled();
    }
  }
  void cancel() { cancelled_ = true; }
  void rethrow_reason() const {
    if (reason_) std::rethrow_exception(reason_);
  }

 private:
  const std::function<void()>& poll_;
  std::thread::id main_ = std::this_thread::get_id();
  std::atomic<bool> cancelled_{false};
  std::exception_ptr reason_;
};

}  // namespace

Sampler::Sampler(const Problem& problem, int threads, std::function<void()> poll, Remote remote)
    : problem_(problem), poll_(std::move(poll)), remote_(std::move(remote)), pool_(threads) {}

void Sampler::run(const Stage& stage, Index first, Index end, const Sink& sink) {
  Batch unit;
  std::deque<Draws> parts;
  const Deliver deliver = [&](Block& block) {
    ledger_.shelf.remove(block.label());
    ledger_.log.add(std::move(block.receipt), ledger_.pace);
    journal_.add(stage.key, block.index(), std::move(block.evaluation));
    if (on_block) on_block(block.rows());
    if (stage.parts == 1) {
      sink(block.index(), std::move(block.batch));
      return;
    }
    unit.moments.merge(std::move(block.batch.moments));
    unit.checks.merge(block.batch.checks);
    const Vector& sums = block.batch.log_by_region;
    if (unit.log_by_region.size() == 0) unit.log_by_region.setConstant(sums.size(), -kInf);
    for (Index k = 0; k < sums.size(); ++k)
      unit.log_by_region[k] = log_add(unit.log_by_region[k], sums[k]);
    parts.push_back(std::move(block.batch.draws));
    if ((block.index() + 1) % stage.parts != 0) return;
    unit.draws = Draws::join(std::exchange(parts, {}));
    sink(block.index() / stage.parts, std::exchange(unit, {}));
  };

  Index next = first * stage.parts;
  const Index last = end * stage.parts;
  for (; next < last && journal_.find(stage.key, next) != nullptr; ++next) {
    run_in_turn(stage, next, next + 1, deliver);
  }
  if (next < last && shares_rows(stage, next, last)) {
    const auto is_wanted = [&](Index index) {
      return !(ledger_.pace.seconds_per_point() < Pace::kSlow) || shares_rows(stage, index, last);
    };
    next = RowSharing(problem_, stage, remote_.rows, ledger_)
               .run(next, last, is_wanted, poll_, deliver);
  }
  // A single block is quickest where it is.
  const bool shared = last - next > 1;
  if (shared && !remote_.start.is_null()) {
    run_on_workers(stage, next, last, deliver);
  } else if (shared && pool_.threads() > 1 && !Block::laws_call_host(problem_, stage)) {
    run_on_threads(stage, next, last, deliver);
  } else {
    run_in_turn(stage, next, last, deliver);
  }
}

bool Sampler::shares_rows(const Stage& stage, Index first, Index end) const {
  const Index rows = (end - first) * stage.size / stage.parts;
  if (remote_.rows.send.is_null() || (rows < 2 && end - first < 2)) return false;
  if (remote_.rows.is_eager) return true;
  const double seconds = ledger_.pace.seconds_per_point();
  if (end - first == 1)
    return !(seconds * static_cast<double>(rows) < kLeastSharedSeconds) && !(seconds < Pace::kSlow);
  return !(seconds < Pace::kSlow) || ledger_.shelf.holds_any(stage.key, first, end);
}

void Sampler::run_in_turn(const Stage& stage, Index first, Index end, const Deliver& deliver) {
  for (Index index = first; index < end; ++index) {
    poll_();
    Block block(problem_, stage, index);
    block.is_logged = ledger_.log.is_open();
    block.draw();
    block.evaluate(journal_.find(stage.key, index), poll_, &ledger_);
    block.weigh();
    deliver(block);
  }
}

// A compiled function runs whole blocks on every thread. An R function runs on the main thread,
// while the others draw the blocks ahead of it and weigh the blocks behind it.
void Sampler::run_on_threads(const Stage& stage, Index first, Index end, const Deliver& deliver) {
  const bool on_main = problem_.functions_call_host();
  const auto window = static_cast<std::size_t>(pool_.threads()) * (on_main ? 2 : 4);
  Pulse pulse(poll_);
  const std::function<void()> beat = std::ref(pulse);
  std::deque<std::unique_ptr<Job>> started;
  std::deque<std::unique_ptr<Job>> evaluated;
  const auto deliver_oldest = [&] {
    const std::unique_ptr<Job> job = std::move(evaluated.front());
    evaluated.pop_front();
    try {
      if (job->task.valid()) pool_.wait(job->task, {});
    } catch (...) {
      pool_.drain();
      evaluated.clear();
      throw;
    }
    deliver(job->block);
  };

  try {
    for (Index next = first; next < end || !started.empty();) {
      for (; next < end && started.size() < window; ++next) {
        Block& block = started.emplace_back(std::make_unique<Job>(problem_, stage, next))->block;
        block.is_logged = ledger_.log.is_open();
        started.back()->task = pool_.submit([this, &block, &beat, on_main] {
          block.draw();
          if (on_main) return;
          block.evaluate(nullptr, beat, &ledger_);
          block.weigh();
        });
      }
      poll_();
      Job& job = *started.front();
      pool_.wait(job.task, poll_);
      if (on_main) {
        job.block.evaluate(journal_.find(stage.key, job.block.index()), poll_, &ledger_);
        job.task = pool_.submit([&job] { job.block.weigh(); });
      }
      evaluated.push_back(std::move(started.front()));
      started.pop_front();
      while (!evaluated.empty() && (evaluated.size() > window || !evaluated.front()->task.valid() ||
                                    evaluated.front()->task.wait_for(std::chrono::seconds(0)) ==
                                        std::future_status::ready)) {
        deliver_oldest();
      }
    }
    while (!evaluated.empty()) deliver_oldest();
  } catch (...) {
    pulse.cancel();
    try {
      while (!evaluated.empty()) deliver_oldest();
    } catch (...) {
      pool_.drain();
      throw;
    }
    pool_.drain();
    pulse.rethrow_reason();
    throw;
  }
}

void Sampler::run_on_workers(const Stage& stage, Index first, Index end, const Deliver& deliver) {
  remote_.start.call({stage.save().set("is_logged", ledger_.log.is_open()), first, end});
  for (Index index = first; index < end;) {
    const Record arrived = remote_.next.call({});
    for (const Record& result : arrived["blocks"].items()) {
      Block block(problem_, stage, index++);
      block.batch = Batch::load(result);
      block.evaluation = {result["fingerprint"].number_or(0), result["raw"].matrix(), false,
                          problem_.has_failed_value()};
      block.receipt = {result["calls"].count_or(block.rows()), result["logged"].matrix(),
                       result["failed"].matrix()};
      if (result.has("seconds")) ledger_.pace.observe(block.rows(), result["seconds"].number());
      deliver(block);
    }
    if (arrived["wave_over"].flag()) poll_();
  }
}

void run_remote_blocks(const Problem& problem, const Stage& stage, Index first, Index end,
                       const std::function<void(Record)>& emit, bool is_logged) {
  for (Index index = first; index < end; ++index) {
    Block block(problem, stage, index);
    block.is_logged = is_logged;
    block.draw();
    const auto started = std::chrono::steady_clock::now();
    block.evaluate(nullptr, {});
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
    block.weigh();
    Record result = block.batch.save();
    // Only a block that is not built into the state at once needs to go in the journal.
    if (stage.parts > 1 || !stage.checked) {
      result.set("fingerprint", block.evaluation.fingerprint).set("raw", block.evaluation.raw);
    }
    const Receipt& receipt = block.receipt;
    if (is_logged) result.set("logged", receipt.rows).set("seconds", took.count());
    if (receipt.calls != block.rows()) result.set("calls", receipt.calls);
    if (receipt.failed.rows() > 0) result.set("failed", receipt.failed);
    emit(std::move(result));
  }
}

}  // namespace convexis
