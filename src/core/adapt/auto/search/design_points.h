// The most likely points of a rare event in standard normal space, one for each of its regions.
//
// A search costs a few gradients and finds a direction without sampling error, where a weighted
// mean would need many times d hits. A hit that lies beyond the tangent plane of a known point is
// explained by it, so that each search starts in a region not yet found.
#pragma once

#include "core/adapt/auto/search/edge.h"
#include "core/laws/elliptical.h"

namespace convexis {

// A hit that has come this share of the way to a plane would lead a search back to it.
inline constexpr double kOnPlane = 0.97;

struct DesignPoint {
  bool is_plane() const { return contact >= Contact::kPlane; }

  Vector point;
  // About the standard normal law's part in the region, and the log of its mass.
  EllipticalPtr law;
  double log_mass;
  // False if it lies on the same stretch of edge as an earlier point.
  bool is_separate;
  Contact contact;
};

class DesignPoints {
 public:
  // `score` must reach 0. The rows of `starts` are tried in order. A region whose probability is
  // far below exp(log_known), or below that of another one, is left out. Returns how many of the
  // likelier ones were new.
  Index search(Oracle& score, const Matrix& starts, double log_known);
  // One point of a smooth edge, however much it curves. Returns whether there was one.
  bool search_curve(Oracle& score, const Vector& start);
  // The same from fair draws of the event. It goes on though it finds only planes beside known
  // ones.
  Index fill_in(Oracle& score, const Matrix& hits);
  // The same from an indicator alone: only the sign of `inside` is used. Bisection along the ray
  // through each point makes a score of it, at about ten times the cost.
  Index search_blind(Oracle& inside, const Matrix& starts, double log_known);

  // Where regions overlap, a hit beyond a known plane may hide an unknown one in front of it. Pulls
  // each hit back along its ray to just short of the known planes, and searches from those that are
  // still hits.
  Index search_behind(Oracle& score, const Matrix& hits);

  // A region that no draw has hit may still show in the score. Searches from the draws whose score
  // ranks far above their nearness to the known planes.
  Index search_rises(Oracle& score, const Matrix& draws, const Vector& scores);

  // The points that no earlier call has returned. They are held back for as long as all points
  // together account for little of what is known to be there.
  std::vector<DesignPoint> take_news();
  // How far each point has come towards the known planes: 1 on the first that it meets.
  Vector reach(const Matrix& points) const;
  // The share of these hits that lie beyond those planes, or nearly so.
  double explained_share(const Matrix& hits) const;
  bool are_planes() const;
  std::size_t count() const { return points_.size(); }
  // Whether the last search was still finding regions when it had to stop.
  bool cut_short() const { return cut_short_; }
  // Whether most points' regions looked like half-spaces, or lay well apart from the others.
  bool is_series() const { return crowded_ == 0 || 3 * crowded_ < points_.size(); }

  // May be empty. Whether some law already draws enough at a point. A region there is no news, and
  // is kept only if it is flat.
  std::function<bool(const Vector&)> is_served;

 private:
  bool is_known(const Vector& point) const;
  bool is_beside_plane(const Vector& point) const;
  void add(Oracle& score, const EdgePoint& edge);
  Index search_all(Oracle& score, double difference, const Matrix& starts, double log_known,
                   bool is_thorough);

  std::vector<Vector> points_;
  std::vector<DesignPoint> found_;
  double log_most_ = -kInf;
  bool cut_short_ = false;
  std::size_t crowded_ = 0;
  std::size_t reported_ = 0;
};

// About what a search by the indicator spends on one flat region.
Index blind_search_cost(Index dim);

}  // namespace convexis
