// Normal laws with a sparse precision matrix, written as one regression for each variable on those
// that come after it.
#pragma once

#include <optional>
#include <utility>

#include "core/support/rows.h"

namespace convexis {

// The places (i, j), with i > j, at which a symmetric matrix may differ from 0.
using Links = std::vector<std::pair<Index, Index>>;

// Variable j leans on the variables later[starts[j]], ..., later[starts[j + 1] - 1].
struct Leanings {
  Index size() const { return size_of(starts) - 1; }

  Rows starts;
  Rows later;
};

// z_j = sd_j w_j + the sum of slope z_i over the i on which j leans, for standard normals w.
struct Regressions {
  Vector sd;
  // One for each entry of Leanings::later.
  Vector slope;
};

// An order of the variables that keeps the leanings few.
Rows sparing_order(Index size, const Links& links);
Leanings leanings_of(Index size, const Links& links);
// Nothing if the precision matrix is not positive definite. `across` has an entry for each link.
std::optional<Regressions> regressions_of(const Links& links, const Vector& diagonal,
                                          const Vector& across);

// The z of each row w.
Matrix colour(const Leanings& leanings, const Regressions& law, Matrix w);
// The gradient by w for each row, which is a gradient by z.
Matrix whiten_gradients(const Leanings& leanings, const Regressions& law, Matrix gradients);

}  // namespace convexis
