// Thinning a tilted law by the sum of its log tilts, which a tail event holds within narrow bounds.
#pragma once

#include <vector>

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/tilted.h"

namespace convexis {

// The law with these tilts, thinned if the sample, which may be empty, shows that to pay.
LawPtr thinned_tilt(const std::vector<Cells>& cells, const std::vector<Vector>& log_tilt,
                    const WeightedSample& sample);

}  // namespace convexis
