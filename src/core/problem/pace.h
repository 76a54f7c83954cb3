// How long the user's function takes, and so how many points one call of it should get. It reads
// the clock, so it may decide where and when a point is evaluated, but never a value.
#pragma once

#include <mutex>

#include "core/support/types.h"

namespace convexis {

// Any thread may use it.
class Pace {
 public:
  // From this many seconds a point, each evaluation is worth keeping by itself.
  static constexpr double kSlow = 1e-3;

  // What to assume until a call has been timed. NaN means that nothing is known.
  void expect(double seconds_per_point);
  void observe(Index points, double seconds);

  // Over the latest calls. NaN if nothing is known.
  double seconds_per_point() const;
  bool is_slow() const { return seconds_per_point() >= kSlow; }
  // Whether at least this many points have been timed, and were not slow on average.
  bool has_been_fast_for(Index points) const;
  // For a slow function of a batch: the most points that take about as long as one does.
  Index batch() const;

 private:
  mutable std::mutex mutex_;
  double recent_points_ = 0;
  double recent_seconds_ = 0;
  double points_ = 0;
  double seconds_ = 0;
  double quickest_call_ = kInf;
  Index batch_ = 1;
  // The calls that are left until a larger batch is tried again.
  Index rest_ = 0;
};

}  // namespace convexis
