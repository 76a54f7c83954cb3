// A value that stands well above its forecast may belong to another mechanism of failure, of which
// only the foot shows. A smooth fit takes that for a ripple. The function's own slope there says
// where it would reach the level.
#pragma once

#include <optional>

#include "core/adapt/auto/search/oracle.h"
#include "core/adapt/auto/surrogate/population.h"

namespace convexis {

// A point that is short of a level, and the depth of its value less that of its forecast.
struct Foot {
  Vector point;
  Index level;
  double lift;
};

class Foothills {
 public:
  // The evaluations that one ascent takes.
  static Index cost(Index dim) { return dim + 1 + kStrides; }

  // Sees new values before the surrogate does.
  void observe(const Surrogate& surrogate, const Population& population, const Matrix& u,
               const Forecast& forecast, const Matrix& values);
  // The highest foot is kept.
  void offer(Foot foot);
  // Gives it up, unless ascents have had their share of the evaluations that were `tried`.
  std::optional<Foot> next(Index tried);

  // In rows: points up the slope from a foot, about where its tangent plane meets the level.
  // `excess` is the score's over the level. None if it has no slope.
  static Matrix strides(Oracle& excess, const Vector& foot, double radius);

 private:
  static constexpr Index kStrides = 3;

  std::optional<Foot> foot_;
  Index spent_ = 0;
};

}  // namespace convexis
