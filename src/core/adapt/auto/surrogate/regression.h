// Fits one column of a surrogate: the scale of its values, and the process on that scale.
#pragma once

#include <optional>

#include "core/sample/surrogate.h"

namespace convexis {

// `level` is where the values matter most, or NaN if they matter everywhere. Beside a level a value
// may be infinite, and counts only for its side. NaN is passed over. `last` is an earlier fit to
// start from, or null. Nothing if too few values differ.
std::optional<Surrogate::Column> fit_column(const Matrix& u, const Vector& values, double level,
                                            const Surrogate::Column* last);

}  // namespace convexis
