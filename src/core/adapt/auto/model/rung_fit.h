// The laws that a rung of the ladder draws from, fitted to a dozen points or to thousands.
#pragma once

#include "core/adapt/auto/model/shift_fit.h"
#include "core/adapt/auto/model/tilt_fit.h"

namespace convexis {

class RungFit {
 public:
  // It starts as the standard normal law.
  RungFit(const Tilter& tilter, Index dim);

  // Sees draws of one law with their scores. Every one of them shows which way the score rises.
  void observe(const Matrix& u, const Vector& score);
  // Fits the laws to a sample of the level that has been reached.
  void refit(const WeightedSample& sample, std::uint64_t key);
  // One shift for wide hits. They are too spread out, but they lie at the event's own edge.
  void start_from(const Matrix& hits);

  const std::vector<LawPtr>& laws() const { return laws_; }
  const Vector& shares() const { return shares_; }
  const Shifts& shifts() const { return shifts_; }

 private:
  // The tilt or shift along the score's rise that reaches the sample. Null if none has shown.
  LawPtr along_rise(const WeightedSample& sample) const;

  const Tilter& tilter_;
  Shifts shifts_;
  // Sums over the draws seen, in which the later ones count for more: of each coordinate's
  // regression on the ranks, and of its variance.
  Vector rise_;
  Vector rise_variance_;
  std::vector<LawPtr> laws_;
  Vector shares_;
};

}  // namespace convexis
