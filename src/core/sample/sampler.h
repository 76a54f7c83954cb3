// The one sampling loop. It runs a stage's blocks on threads or on remote workers, and hands over
// the results in order, so that the bits do not depend on where the blocks ran.
#pragma once

#include "core/sample/row_sharing.h"
#include "core/support/thread_pool.h"

namespace convexis {

// Workers in other processes: start(stage, first block, end block), then next() until all are in.
// It gives `blocks`, in order, from run_remote_blocks(), and `wave_over` if no worker is busy.
struct Remote {
  Record start;
  Record next;
  // For a slow function or a small batch. Without it, workers only take whole blocks.
  RowWorkers rows = {};
};

class Sampler {
 public:
  using Sink = std::function<void(Index unit, Batch&& batch)>;

  // `poll` is called often on the main thread, and may throw to stop the run.
  Sampler(const Problem& problem, int threads, std::function<void()> poll, Remote remote = {});

  // Calls `sink` for units first, ..., end - 1 in order. If a block fails or `poll` throws, every
  // earlier block that was evaluated has been handed over or is in the journal, and what else is
  // finished is on the shelf.
  void run(const Stage& stage, Index first, Index end, const Sink& sink);

  Journal& journal() { return journal_; }
  const Journal& journal() const { return journal_; }
  Ledger& ledger() { return ledger_; }
  const Ledger& ledger() const { return ledger_; }
  ThreadPool& pool() const { return pool_; }
  // Called with the number of points in each block as it is finished.
  std::function<void(Index)> on_block;

 private:
  using Deliver = std::function<void(Block&)>;
  // Whether workers should take the points of blocks first, ..., end - 1, and not the blocks.
  bool shares_rows(const Stage& stage, Index first, Index end) const;
  void run_in_turn(const Stage& stage, Index first, Index end, const Deliver& deliver);
  void run_on_threads(const Stage& stage, Index first, Index end, const Deliver& deliver);
  void run_on_workers(const Stage& stage, Index first, Index end, const Deliver& deliver);

  const Problem& problem_;
  std::function<void()> poll_;
  Remote remote_;
  Journal journal_;
  Ledger ledger_;
  mutable ThreadPool pool_;
};

// A worker's side of Remote. `emit` is called with each block's result. With `is_logged`, that
// holds its points and values.
void run_remote_blocks(const Problem& problem, const Stage& stage, Index first, Index end,
                       const std::function<void(Record)>& emit, bool is_logged = false);

}  // namespace convexis
