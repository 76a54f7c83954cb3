// The law for a region that planes bound.
#pragma once

#include "core/adapt/auto/search/polytope.h"

namespace convexis {

// About the share `leak` of its draws fall outside the faces. A face that the others all but span
// is left out.
LawPtr fit_wedge(const std::vector<Cut>& faces, double leak);

}  // namespace convexis
