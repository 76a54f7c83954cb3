// Which components of the fitted mixture make up one region or mode.
#pragma once

#include "core/adapt/auto/fit/fitter.h"

namespace convexis {

// What the warm-up has seen of a region, in the frame's coordinates.
struct Region {
  // Its mode or design point if a search found one, and otherwise its highest draw.
  Vector point;
  bool is_found = false;
  // Its rows in the sample, the highest first, and their share of the weight.
  Rows rows = {};
  double share = 0;
};

struct RegionMap {
  Partition partition;
  // Empty if nothing was hit.
  std::vector<Region> regions;
};

RegionMap map_regions(const Knowledge& known, const Model& model, const WeightedSample& sample);

}  // namespace convexis
