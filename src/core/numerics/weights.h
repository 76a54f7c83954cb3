// Importance weights: their normalisation, effective size, clipping and resampling.
#pragma once

#include <cstdint>

#include "core/support/rows.h"

namespace convexis {

// Weights that sum to 1, from their logs.
Vector normalised_weights(const VectorView& log_weight);
double effective_size(const VectorView& weight);
// Cuts the largest weights down to a common level if that is needed to give about `least` points a
// say (Koblents and Miguez, 2015).
Vector clip_weights(Vector weight, Index least);
// The same from logs, however far apart they are. The result sums to 1.
Vector clip_log_weights(const VectorView& log_weight, Index least);
// log(exp(a) + exp(b)), elementwise.
Vector log_add_each(const VectorView& a, const VectorView& b);

// Systematic resampling: whole numbers whose expectations are the given ones, each less than 1 off.
std::vector<Index> systematic_counts(const VectorView& expected, std::uint64_t key);
// The rows that it takes, when each has a chance of at most 1.
Rows systematic_rows(const VectorView& chance, std::uint64_t key);
// The same for chances that sum to `count`. Rounding cannot change how many it takes.
Rows systematic_rows(const VectorView& chance, Index count, std::uint64_t key);

}  // namespace convexis
