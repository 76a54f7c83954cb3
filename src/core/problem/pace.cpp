#include "core/problem/pace.h"

#include <algorithm>
#include <cmath>

namespace convexis {
namespace {

constexpr double kPaceMemory = 0.8;
// A call is mostly overhead if each doubling of its points adds less than this share of the
// quickest call's time.
constexpr double kCostOfDoubling = 0.5;
// The quickest time grows by this with each call, so that one early return does not count for ever.
constexpr double kForgetting = 1.1;
constexpr Index kCallsBetweenTrials = 256;

}  // namespace

void Pace::expect(double seconds_per_point) {
  const std::lock_guard lock(mutex_);
  if (!(seconds_per_point >= 0)) return;
  recent_points_ = 1;
  recent_seconds_ = seconds_per_point;
}

void Pace::observe(Index points, double seconds) {
  if (points <= 0) return;
  const std::lock_guard lock(mutex_);
  recent_points_ = kPaceMemory * recent_points_ + static_cast<double>(points);
  recent_seconds_ = kPaceMemory * recent_seconds_ + seconds;
  points_ += static_cast<double>(points);
  seconds_ += seconds;
  rest_ = std::max<Index>(0, rest_ - 1);
  const double doublings = std::log2(static_cast<double>(points));
  const bool is_first = quickest_call_ == kInf;
  if (is_first && points > 1) {
    batch_ = 1;
  } else if (points == 1 || seconds < (1 + kCostOfDoubling * doublings) * quickest_call_) {
    if (rest_ == 0) batch_ = std::max(batch_, 2 * points);
  } else {
    batch_ = std::max<Index>(1, std::min(batch_, points) / 2);
    // A pause of the machine must not hold back a short run for long.
    rest_ = std::min(kCallsBetweenTrials, static_cast<Index>(points_) / (4 * batch_));
  }
  quickest_call_ = std::min(kForgetting * quickest_call_, seconds);
}

double Pace::seconds_per_point() const {
  const std::lock_guard lock(mutex_);
  return recent_points_ > 0 ? recent_seconds_ / recent_points_ : kNaN;
}

bool Pace::has_been_fast_for(Index points) const {
  const std::lock_guard lock(mutex_);
  return points_ >= static_cast<double>(points) && seconds_ < kSlow * points_;
}

Index Pace::batch() const {
  const std::lock_guard lock(mutex_);
  return batch_;
}

}  // namespace convexis
