// The normal or t law that best predicts a sample with no weights, such as a Markov chain.
#pragma once

#include "core/laws/elliptical.h"

namespace convexis {

// The points must be roughly white. `natural` turns them into the coordinates whose correlations
// may be shrunk towards 0. Null if they do not span their space.
EllipticalPtr fit_student(const Matrix& u, const Matrix& natural);

}  // namespace convexis
