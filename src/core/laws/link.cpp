#include "core/laws/link.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {

Link::Link(const Record& record)
    : lower_(record["lower"].number()),
      upper_(record["upper"].number()),
      centre_(record["centre"].number()),
      scale_(record["scale"].number()),
      below_(1 / (centre_ - lower_)),
      above_(1 / (upper_ - centre_)),
      least_(just_inside(lower_, upper_)),
      most_(just_inside(upper_, lower_)) {
  if (!(lower_ < centre_ && centre_ < upper_ && scale_ > 0))
    throw Error("A law's table is damaged.");
}

double Link::point(double t) const {
  if (is_unbounded()) return std::clamp(centre_ + scale_ * std::sinh(t), least_, most_);
  const double near = t < 0 ? below_ : above_;
  const double far = t < 0 ? above_ : below_;
  const double way = t < 0 ? -1 : 1;
  const double shrink = std::exp(-std::abs(t));
  const double divisor = near + far * shrink;
  const double moved = (shrink < 0.9 ? 1 - shrink : -std::expm1(-std::abs(t))) / divisor;
  // Past halfway, the distance from the bound has the more digits.
  const double x = moved * near > 0.5
                       ? (t < 0 ? lower_ : upper_) - way * shrink * (1 + far / near) / divisor
                       : centre_ + way * moved;
  return std::clamp(x, least_, most_);
}

double Link::position(double x) const {
  x = std::clamp(x, least_, most_);
  const double moved = x - centre_;
  if (is_unbounded()) return std::asinh(std::clamp(moved / scale_, -kHuge, kHuge));
  const auto log_share = [](double change, double distance, double inverse) {
    return change > -0.5 && change < 1 ? std::log1p(change)
                                       : std::log(distance) + std::log(inverse);
  };
  return log_share(moved * below_, x - lower_, below_) -
         log_share(-moved * above_, upper_ - x, above_);
}

double Link::log_stretch(double t) const {
  if (is_unbounded()) return std::log(scale_ / 2) + log_add(t, -t);
  return std::log(below_ + above_) + t - 2 * log_add(std::log(below_), t + std::log(above_));
}

}  // namespace convexis
