// A law that lies in a plane of fewer dimensions than it has coordinates.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The law of location + scale Y, where Y follows `base` and `scale` has more rows than columns. It
// has no density in volume, so its log density is the one relative to itself, which is 0. That is
// right only if every law that it is weighed against is the same one, which R makes sure of.
LawPtr make_singular(const Record& record);

}  // namespace convexis
