// The one sampling loop. It runs a stage's blocks on threads or on remote workers, and hands over
// the results in order, so that the bits do not depend on where the blocks ran.
#pragma once

#include <map>

#include "core/sample/block.h"
#include "core/support/thread_pool.h"

namespace convexis {

// Evaluations that a run has made and not yet built into its saved state. A resumed run repeats
// its steps from that state, and finds them here instead of calling the function again.
class Journal {
 public:
  const Evaluation* find(std::uint64_t stage, Index block) const;
  void add(std::uint64_t stage, Index block, Evaluation evaluation);
  // Forgets what has been added, but not what was loaded and is still to be replayed.
  void commit() { added_.clear(); }
  // Forgets the blocks in which the function lacked a value, since it may be mended.
  void forget_undefined(const Problem& problem);
  Record save() const;
  void load(const Record& record);

 private:
  using Entries = std::map<std::pair<std::uint64_t, Index>, Evaluation>;
  Entries loaded_;
  Entries added_;
};

// Workers in other processes: start(stage, first block, end block), then next() until all are in.
// It gives `blocks`, in order, from run_remote_blocks(), and `wave_over` if no worker is busy.
struct Remote {
  Record start;
  Record next;
};

class Sampler {
 public:
  using Sink = std::function<void(Index unit, Batch&& batch)>;

  // `poll` is called often on the main thread, and may throw to stop the run.
  Sampler(const Problem& problem, int threads, std::function<void()> poll, Remote remote = {});

  // Calls `sink` for units first, ..., end - 1 in order. If a block fails or `poll` throws, every
  // earlier block that was evaluated has been handed over or is in the journal.
  void run(const Stage& stage, Index first, Index end, const Sink& sink);

  Journal& journal() { return journal_; }
  const Journal& journal() const { return journal_; }
  ThreadPool& pool() { return pool_; }
  // Called with the number of points in each block as it is finished.
  std::function<void(Index)> on_block;

 private:
  using Deliver = std::function<void(Block&)>;
  void run_in_turn(const Stage& stage, Index first, Index end, const Deliver& deliver);
  void run_on_threads(const Stage& stage, Index first, Index end, const Deliver& deliver);
  void run_on_workers(const Stage& stage, Index first, Index end, const Deliver& deliver);

  const Problem& problem_;
  std::function<void()> poll_;
  Remote remote_;
  Journal journal_;
  ThreadPool pool_;
};

// A worker's side of Remote. `emit` is called with each block's result.
void run_remote_blocks(const Problem& problem, const Stage& stage, Index first, Index end,
                       const std::function<void(Record)>& emit);

}  // namespace convexis
