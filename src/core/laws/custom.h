// A law whose sampler and log density are functions of the host language.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The record holds .draw(n, seed), which returns n x dim numbers, and .weigh(x), which returns n.
// A law of one coordinate may also have a `table`, for make_table().
LawPtr make_custom(const Record& record);

// A seed for the host's generator, from a stream's key.
inline double host_seed(std::uint64_t key) { return static_cast<double>(key >> 33U); }

}  // namespace convexis
