// A slow function on workers in other processes. The blocks are drawn and weighed here, and only
// their points go out, a few at a time, to whichever worker is free. Values go on the shelf as they
// come back.
#pragma once

#include <deque>

#include "core/sample/block.h"

namespace convexis {

// The host's side.
//   room(points left, seconds per point)   how many points a free worker should take, or 0
//   send(pieces)                           has that worker call evaluate_piece() on each
//   receive()                              the results that have come in, after a short wait
struct RowWorkers {
  Record room;
  Record send;
  Record receive;
  // Whether to share out every batch, however quick the function seems.
  bool is_eager = false;
};

class RowSharing {
 public:
  RowSharing(const Problem& problem, const Stage& stage, const RowWorkers& workers, Ledger& ledger)
      : problem_(problem), stage_(stage), workers_(workers), ledger_(ledger) {}

  // Runs blocks from `first` on, for as long as `is_wanted(block)` holds and up to `end`. Returns
  // the first that it did not run.
  Index run(Index first, Index end, const std::function<bool(Index)>& is_wanted,
            const std::function<void()>& poll, const std::function<void(Block&)>& deliver);

 private:
  struct Open {
    Block block;
    Worksheet sheet;
    Vector excusable;
    // The rows before this one have been sent, or need no value.
    Index sent = 0;
  };

  void open(Index index);
  // The next rows of a block, at most `most` of them if its functions allow that.
  Record cut_piece(Open& from, Index most) const;

  const Problem& problem_;
  const Stage& stage_;
  const RowWorkers& workers_;
  Ledger& ledger_;
  std::deque<Open> open_;
};

// A worker's side. `emit` gets the piece's result, with all that is finished even after a failure.
void evaluate_piece(const Problem& problem, const Record& piece,
                    const std::function<void(Record)>& emit);
// Puts a list of such results on the shelf.
void shelve_pieces(const Record& results, Ledger& ledger);

}  // namespace convexis
