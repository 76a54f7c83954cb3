// A design for a smooth target in a few dimensions: lattice points under a wide law for each
// region. It can gain many digits on Sobol points, or lose one.
#pragma once

#include "core/adapt/auto/design/region_map.h"

namespace convexis {

// Laws to be given equal shares of lattices that have `size` points in all. Empty if the target is
// known to have an edge, if so many points cannot resolve it, or if doubles cannot.
std::vector<LawPtr> periodic_laws(const Knowledge& known, const Model& model,
                                  const RegionMap& regions, Index size, std::uint64_t key);

// The points in each of at least `replicates` lattices, for n in all: a power of 2.
Index lattice_size(Index n, Index replicates);
// Gives a stage those. It has no control variates, since a ratio of the laws' densities is not
// periodic.
void lay_out_lattices(Stage& stage, const std::vector<LawPtr>& laws, Index n, Index replicates);

}  // namespace convexis
