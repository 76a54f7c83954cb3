// A function of one point, as the searches see it.
#pragma once

#include <functional>

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

inline Oracle oracle_of(const std::function<double(const Vector&)>& f, Index allowance) {
  const auto each = [f](const Matrix& points) {
    Vector out(points.rows());
    for (Index i = 0; i < points.rows(); ++i) out[i] = f(points.row(i).transpose());
    return out;
  };
  return {each, allowance};
}

}  // namespace convexis
