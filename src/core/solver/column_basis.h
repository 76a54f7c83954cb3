// A well-conditioned basis for the columns of a tall matrix.
#pragma once

#include <functional>

#include "core/support/types.h"

namespace convexis {

struct ColumnBasis {
  Matrix q;          // nearly orthonormal columns, as many as the rank
  Matrix transform;  // q = x transform
};

// A column counts as dependent when all but 1e-10 of its length lies in the span of the others.
// `poll` is called along the way, and may throw.
ColumnBasis column_basis(Matrix x, const std::function<void()>& poll);

// Removes from the columns of `a` their part in the span of q, and returns its coefficients.
Matrix project_out(const MatrixView& q, MatrixSlot a);

}  // namespace convexis
