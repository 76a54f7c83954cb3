// What a training that is given up leaves to the plain warm-up. The very region that made it give
// up may be too small for wide draws to hit again.
#pragma once

#include "core/adapt/auto/frame/findings.h"

namespace convexis {

// Adds a law for each of a few groups of the hits, which are in rows. They are kept as a user's
// proposal is: always drawn from, and never taken for the end of a search.
void bequeath_hits(const Matrix& hits, Findings& findings);

}  // namespace convexis
