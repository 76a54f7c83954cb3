// A ramp at each of a sample's points. In a few dimensions that follows an edge of any shape, and
// reaches a little beyond the part of it that has been seen.
#pragma once

#include "core/adapt/auto/pool/pool.h"

namespace convexis {

// About how much better, in the log, that law fits its own points than new ones.
inline constexpr double kPointRampOptimism = 0.5;

LawPtr ramps_at_points(const WeightedSample& sample, std::uint64_t key);

}  // namespace convexis
