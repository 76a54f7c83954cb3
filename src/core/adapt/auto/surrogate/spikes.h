// A narrow rise in a score, such as a resonance, may lead to a region that no smooth surrogate
// holds. A value that stands far above its forecast may be on one, or on a broad slope that the
// surrogate has yet to learn. The values around it tell which.
#pragma once

#include "core/adapt/auto/surrogate/population.h"

namespace convexis {

// A node whose value is far nearer to a level than the other nodes forecast.
struct Outlier {
  Index row;
  Index level;
  // The depth of its value less that of the forecast, and whether the forecast is short of the
  // level.
  double lift;
  bool is_outside;
};

// The highest first. `values` are what the surrogate was fitted to.
std::vector<Outlier> outliers_of(const Surrogate& surrogate, const Population& population,
                                 const Matrix& values);

// Whether a node is still far above a forecast that put it outside the event. Something rises there
// that the surrogate has not learnt.
bool has_unexplained_rise(const std::vector<Outlier>& outliers);

class SpikeWatch {
 public:
  static constexpr Index kProbes = 4;

  // Sees new values before the surrogate does.
  void observe(const Surrogate& surrogate, const Population& population, const Forecast& forecast,
               const Matrix& values);
  // Points around the highest outlier that has not been looked at, or none. The nodes only grow.
  Matrix probes(const Surrogate& surrogate, const Population& population, const Matrix& nodes,
                const Matrix& values, std::uint64_t key);
  // Once the surrogate has been fitted to the last probes, whose values come last.
  void judge(const Surrogate& surrogate, const Population& population, const Matrix& values);
  // The outlier of the last probes.
  const Outlier& suspect() const { return looked_at_.back(); }
  bool has_found() const { return has_found_; }

 private:
  std::vector<Outlier> looked_at_;
  bool has_found_ = false;
};

}  // namespace convexis
