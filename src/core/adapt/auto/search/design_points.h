// The most likely points of a rare event in standard normal space, one for each of its regions.
//
// A search costs a few gradients and finds a direction without sampling error, where a weighted
// mean would need many times d hits. A hit that lies beyond the tangent plane of a known point is
// explained by it, so that each search starts in a region not yet found.
#pragma once

#include "core/adapt/auto/search/climb.h"
#include "core/adapt/auto/model/mixture_fit.h"

namespace convexis {

class DesignPoints {
 public:
  // `score` must reach 0. The rows of `starts` are tried in order. A region whose probability is
  // far below exp(log_known), or below that of another one, is left out. Returns how many of the
  // likelier ones were new.
  Index search(Oracle& score, const Matrix& starts, double log_known);
  // The same from an indicator alone: only the sign of `inside` is used. Bisection along the ray
  // through each point makes a score of it, at about ten times the cost.
  Index search_blind(Oracle& inside, const Matrix& starts, double log_known);

  // Where regions overlap, a hit beyond a known plane may hide an unknown one in front of it. Pulls
  // each hit back along its ray to just short of the known planes, and searches from those that are
  // still hits.
  Index search_behind(Oracle& score, const Matrix& hits);

  // One for each point, or none if together they account for little of what is known to be there.
  Components components() const;
  std::size_t count() const { return points_.size(); }
  // Whether the last search was still finding regions when it had to stop.
  bool cut_short() const { return cut_short_; }
  // Whether most points' regions looked like half-spaces, or lay well apart from the others.
  bool is_series() const { return crowded_ == 0 || 3 * crowded_ < points_.size(); }

 private:
  Index search_all(Oracle& score, double difference, const Matrix& starts, double log_known);

  std::vector<Vector> points_;
  std::vector<EllipticalPtr> laws_;
  double log_most_ = -kInf;
  bool cut_short_ = false;
  std::size_t crowded_ = 0;
};

// Trial components towards the origin from hits that no component explains. Such a hit may have a
// tiny weight and still be the far end of a region that matters. `tried` holds the places of
// earlier scouts, and gains the new ones.
Components scout(const WeightedSample& sample, const Components& fitted, const Components& born,
                 std::vector<Vector>& tried);

}  // namespace convexis
