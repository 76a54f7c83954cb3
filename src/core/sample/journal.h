// Evaluations that a run has made and not yet built into its saved state. A resumed run repeats
// its steps from that state, and finds them here instead of calling the function again.
#pragma once

#include <map>
#include <utility>

#include "core/sample/shelf.h"

namespace convexis {

// The results of the user's function in one block, which are what is costly to lose.
struct Evaluation {
  // Of the block's coordinates, to tell whether these are the same points.
  double fingerprint = 0;
  // A failure is NaN here, whatever value it takes later.
  Matrix raw;
  // Whether the fingerprint is the plain sum that release 1.0.0 saved.
  bool is_sum = false;
  // Whether its failures took the problem's `failed_value` when it was first weighed.
  bool takes_failed_value = false;
};

// The blocks that have been handed over. Those that have not are on the Shelf.
class Journal {
 public:
  const Evaluation* find(std::uint64_t stage, Index block) const;
  void add(std::uint64_t stage, Index block, Evaluation evaluation);
  // Forgets what has been added, but not what was loaded and is still to be replayed.
  void commit() { added_.clear(); }
  // Moves the blocks in which the function lacked a value to the shelf, since it may be mended.
  void shelve_undefined(const Problem& problem, Shelf& shelf);
  Record save() const;
  void load(const Record& record);

 private:
  using Entries = std::map<std::pair<std::uint64_t, Index>, Evaluation>;
  Entries loaded_;
  Entries added_;
};

}  // namespace convexis
