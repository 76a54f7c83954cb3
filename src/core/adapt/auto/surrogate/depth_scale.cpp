#include "core/adapt/auto/surrogate/depth_scale.h"

#include <algorithm>

#include "core/support/special.h"

namespace convexis {
namespace {

// In the log of the probability. Further in, too few points are left to tell depths apart.
constexpr double kDepthBeyondLevel = 5;
// The logs of P(Z > 0) and P(Z > 1).
constexpr double kLogTailAtZero = -0.6931471805599453;
constexpr double kLogTailAtOne = -1.841;

}  // namespace

DepthScale::DepthScale(const ValueScale& scale, const Stake& stake, const Vector& scaled,
                       const Vector& log_weight)
    : scale_(scale),
      way_(stake.way),
      tail_(way_ * scale.undo(scaled), log_weight),
      median_(tail_.quantile(kLogTailAtZero)),
      unit_(tail_.quantile(kLogTailAtOne) - median_),
      log_least_(std::min(stake.log_size, kLogTailAtZero) - kDepthBeyondLevel) {}

Vector DepthScale::of(const Vector& scaled) const {
  return (way_ * scale_.undo(scaled)).unaryExpr([&](double value) {
    if (value < median_) return unit_ > 0 ? (value - median_) / unit_ : 0;
    return normal_upper_quantile(std::clamp(tail_.log_tail(value), log_least_, kLogTailAtZero));
  });
}

}  // namespace convexis
