// The law of a host function of another law's draws.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The record holds `base` and .map(z, is_far), which returns a row of `dim` numbers for each row of
// z. The density is unknown, so the log density is the one relative to itself, as for a singular
// law.
LawPtr make_transformed(const Record& record);

}  // namespace convexis
