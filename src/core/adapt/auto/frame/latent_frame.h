// The frame of a hierarchical posterior, in which only the few parameters that are not latent have
// coordinates.
#pragma once

#include "core/adapt/auto/frame/far_bounds.h"
#include "core/adapt/auto/latent/hierarchy_search.h"

namespace convexis {

// Decides whether a posterior gets such a frame, before the search of its whole space or after it.
class LatentFraming {
 public:
  // `proposed` holds draws from the user's proposal, if there is one.
  LatentFraming(Run& run, const NearBounds& bounds, const std::vector<Matrix>& proposed,
                Index budget);

  // Where the user has named latent parameters, or the model is too large for a whitened frame and
  // looks hierarchical.
  std::optional<Frame> first_choice();
  // Where a whitened frame has turned out to fit poorly.
  std::optional<Frame> in_place_of(const Frame& whitened);

 private:
  std::optional<Frame> build(double most_variance, double most_if_dense = kInf);

  Run& run_;
  SpacePtr open_;
  Index budget_;
  Index first_evaluation_;
  Oracle whole_;
  // What this search may still spend of `whole_`.
  Oracle oracle_;
  HierarchyClues clues_;
  std::optional<HierarchySearch> search_;
  bool has_tried_ = false;
};

// Lets an oracle over bounds.open() use the gradient of a posterior that has one.
void offer_gradient(Run& run, const NearBounds& bounds, Oracle& oracle);

}  // namespace convexis
