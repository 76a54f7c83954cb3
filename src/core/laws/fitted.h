// The laws that only a fit makes, and that no user can state.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// Null for a record of any other family.
LawPtr make_fitted(const Record& record);

}  // namespace convexis
