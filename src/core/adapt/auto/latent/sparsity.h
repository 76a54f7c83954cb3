// Which pairs of latent parameters interact.
#pragma once

#include "core/adapt/auto/latent/moves.h"
#include "core/numerics/sparse_normal.h"

namespace convexis {

// The links between the coordinates `which`, by their places in that list. The point must be in
// general position, and `scale` is as coordinate_scales() gives it. Nothing if the search cannot be
// afforded, or meets a point with no value.
std::optional<Links> find_links(Oracle& oracle, const Vector& point, const Rows& which,
                                const Vector& scale, std::uint64_t key);

}  // namespace convexis
