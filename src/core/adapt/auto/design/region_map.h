// Which components of the fitted mixture make up one region or mode.
#pragma once

#include "core/adapt/auto/fit/fitter.h"

namespace convexis {

struct RegionMap {
  Partition partition;
  // A row for each region, in the user's coordinates: its mode or design point if a search found
  // one, and otherwise its highest draw. No rows if nothing was hit.
  Matrix points;
};

RegionMap map_regions(const Knowledge& known, const Model& model, const WeightedSample& sample);

}  // namespace convexis
