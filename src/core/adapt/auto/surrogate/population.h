// Weighted points that follow a surrogate's target as it changes. They cost no evaluation.
#pragma once

#include "core/adapt/auto/surrogate/depth_scale.h"
#include "core/laws/mixture.h"

namespace convexis {

class Population {
 public:
  Population(const Problem& problem, Index dim);

  // Moves to where the surrogate puts the answer, and sets the blur of each of its columns. It also
  // looks near each row of `leads`.
  void follow(Surrogate& surrogate, const Matrix& leads, std::uint64_t key);

  const Matrix& points() const { return points_; }
  const Forecast& forecast() const { return forecast_; }
  const std::vector<Level>& levels() const { return levels_; }
  const std::vector<Stake>& stakes() const { return stakes_; }
  // The largest relative error that one well-placed evaluation would leave in an estimate, and the
  // same if there were no blur.
  double doubt() const { return doubt_; }
  double own_doubt() const { return own_doubt_; }
  // The depths of scaled values, on the way to a level.
  Vector depths(Index level, const Vector& scaled) const { return depths_[level].of(scaled); }
  // Beyond this distance from the origin, nothing can matter.
  double radius() const { return radius_; }
  // The largest share of an estimate that lies beyond a distance from the origin.
  double share_beyond(double radius) const;
  // Unit normal laws where the surrogate is in doubt.
  MixturePtr doubtful_law(std::uint64_t key) const;
  // Normal laws about the origin that reach the radius.
  MixturePtr wide_law() const;

 private:
  // Returns the least effective size of a stake.
  double draw(Surrogate& surrogate, const Matrix& leads, std::uint64_t key);
  void set_blur(Surrogate& surrogate);
  void set_radius();

  const Problem& problem_;
  // Null at first.
  MixturePtr law_;
  Matrix points_;
  Vector log_weight_;
  Forecast forecast_;
  std::vector<Level> levels_;
  std::vector<Stake> stakes_;
  std::vector<DepthScale> depths_;
  double doubt_ = kInf;
  double own_doubt_ = kInf;
  double radius_;
};

// The radius before anything is known of the function.
double usual_radius(Index dim);

}  // namespace convexis
