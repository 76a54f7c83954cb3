// What tells whether a journal's values belong to a block's points.
#pragma once

#include "core/support/types.h"

namespace convexis {

// A hash of every bit of the points and of their order, as a whole number that a double holds.
double fingerprint_of(const Matrix& points);

}  // namespace convexis
