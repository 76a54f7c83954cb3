// Where lines cross an event's edge, and the flat faces that those points show. Only the margin's
// sign is relied on, so its units do not matter and it may be an indicator.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/adapt/auto/search/polytope.h"
#include "core/numerics/roots.h"

namespace convexis {

// For each row of `origins`, how far along `direction` the event is entered. NaN unless the low end
// of its bracket is a miss and the high end a hit.
Vector find_crossings(Oracle& margin, const Matrix& origins, const Vector& direction,
                      const Brackets& brackets, double tolerance);

// The face through which the way from a miss to a hit enters the event, to within `precision`
// standard deviations. Nothing if the edge is not that flat there.
std::optional<Cut> flat_face(Oracle& margin, const Vector& miss, const Vector& hit,
                             double precision, std::uint64_t key);

// About what one crossing costs, and one face.
Index crossing_cost(bool has_slopes);
Index flat_face_cost(Index dim, bool has_slopes);

}  // namespace convexis
