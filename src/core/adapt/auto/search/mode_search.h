// The search for every mode. It goes in waves: scatter points, climb from those that the known
// modes cannot account for, and go on from each new mode until nothing new appears.
#pragma once

#include <cstdint>

#include "core/adapt/auto/search/mode_set.h"

namespace convexis {

struct ModeSearch {
  // What it spends if it finds nothing. Each new mode renews it, up to the oracle's allowance.
  Index patience;
  // 1 for each coordinate in which a standard normal draw covers the whole range, and else 0.
  Vector is_bounded;
  // No cloud of points is wider than this in a typical direction.
  double widest = kInf;
  // Points that were evaluated before, and are tried first. They may be none.
  Matrix points = {};
  Vector log_density = {};
};

// What exploration should spend on a target that turns out to hold no surprise.
Index search_patience(Index budget, Index dim);

// Returns false if it ended while modes were still turning up.
bool search_modes(Oracle& oracle, const ModeSearch& search, std::uint64_t key, ModeSet& modes);

}  // namespace convexis
