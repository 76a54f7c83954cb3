// Estimates of the terms' means, from moments.
#pragma once

#include <vector>

#include "core/estimate/moments.h"

namespace convexis {

// Term k is in units of exp(log_scale[k]).
struct Estimate {
  Vector log_scale;
  Vector mean;
  // Of the estimate, not of one draw.
  Matrix covariance;
  double df = 0;
  // With independent replicates: their scaled deviations D, one a row, where covariance = D' D.
  Matrix deviations;

  bool empty() const { return mean.size() == 0; }
};

// Linear combinations of the columns of a Moments, whose means are known.
struct Controls {
  Matrix contrast;  // one column each
  Vector mean;
};
// Every column beyond the terms, each with mean 1: the density ratios of a mixture's components.
Controls component_controls(const Moments& moments);

// From independent or stratified draws, by least squares on the controls.
Estimate regression_estimate(const Moments& moments, const Controls& controls = {});

// Independent replicates of one design, such as randomisations of a Sobol sequence. The error
// comes from their scatter. The coefficients of the component controls are cross-fitted: those
// used for a replicate come from others, which leaves no bias and no overfitted error.
class Replicates {
 public:
  static constexpr Index kFolds = 4;

  void add(Index replicate, const Moments& moments);
  Index size() const { return static_cast<Index>(means_.size()); }
  Moments total() const;
  // `weights` are those of the mixture whose components are the controls.
  Estimate estimate(const Vector& weights) const;
  // The same from the scatter of as few as two, where estimate() would take the draws to be
  // independent.
  Estimate scatter_estimate(const Vector& weights) const;
  Record save() const;
  static Replicates load(const Record& record);

 private:
  std::vector<Moments> means_;
  std::vector<Moments> folds_ = std::vector<Moments>(kFolds);
};

}  // namespace convexis
