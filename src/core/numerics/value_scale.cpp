#include "core/numerics/value_scale.h"

#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// sinh() of more would overflow once it is multiplied by a width.
constexpr double kMostScaled = 300;
// What is left of a gap, so that the map can be undone.
constexpr double kLeftOfGap = 1e-3;

}  // namespace

Vector ValueScale::of(const VectorView& values) const {
  Vector out = (values.array() - centre) / width;
  if (!is_straight) out = out.unaryExpr([](double x) { return std::asinh(x); });
  return out.array() - (1 - kLeftOfGap) * (out.array() - gap_start).max(0.0).min(gap);
}

Vector ValueScale::undo(const VectorView& scaled) const {
  const Vector opened =
      scaled.array() +
      (1 - kLeftOfGap) * ((scaled.array() - gap_start) / kLeftOfGap).max(0.0).min(gap);
  if (is_straight) return centre + width * opened.array();
  const Vector rising = exp_of(opened.cwiseMin(kMostScaled).cwiseMax(-kMostScaled));
  return centre + width / 2 * (rising - rising.cwiseInverse()).array();
}

double ValueScale::log_slope(const VectorView& values) const {
  const auto run = [&](double x) { return is_straight ? width : std::hypot(x - centre, width); };
  return -log_of(values.unaryExpr(run)).sum();
}

Record ValueScale::save() const {
  return Record()
      .set("centre", centre)
      .set("width", width)
      .set("is_straight", is_straight)
      .set("gap_start", gap_start)
      .set("gap", gap);
}

ValueScale ValueScale::load(const Record& record) {
  return {record["centre"].number(), record["width"].number(), record["is_straight"].flag(),
          record["gap_start"].number(), record["gap"].number()};
}

}  // namespace convexis
