#include "core/adapt/auto/search/input_plane.h"

#include "core/adapt/auto/search/grouped_gradient.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// The plane is then placed by the score's value, which need be linear only this near the edge.
constexpr int kInputHalvings = 9;
constexpr double kInputDifference = 1e-4;

// The derivative of each input by its own coordinate.
Vector input_rates(const Space& space, const Vector& point) {
  const auto moved = [&](double step) -> Vector {
    return space.image((point.array() + step).matrix().transpose()).transpose();
  };
  return (moved(kInputDifference) - moved(-kInputDifference)) / (2 * kInputDifference);
}

}  // namespace

Vector point_between(const Space& space, const Vector& from, const Vector& to, double share) {
  const Matrix start = space.image(from.transpose());
  Matrix u(1, from.size());
  if (space.invert(start + share * (space.image(to.transpose()) - start), u)) return u.transpose();
  return from + share * (to - from);
}

Vector edge_between(Oracle& margin, const Space& space, const Vector& miss, const Vector& hit) {
  const auto at = [&](double share) { return margin.at(point_between(space, miss, hit, share)); };
  return point_between(space, miss, hit, bisect(at, 0, 1, kInputHalvings).high[0]);
}

std::optional<InputPlane> input_plane(Oracle& margin, const Space& space, const Vector& edge,
                                      const Matrix& known_slopes) {
  const Vector rates = input_rates(space, edge);
  double value = 0;
  Vector gradient;
  if (edge.size() >= kLeastToGroup) {
    Matrix patterns = Matrix::Ones(edge.size(), known_slopes.cols() + 1);
    if (known_slopes.cols() > 0) patterns.rightCols(known_slopes.cols()) = known_slopes;
    gradient = grouped_gradient(margin, edge, scale_rows(patterns, rates), value);
  }
  if (gradient.size() == 0) gradient = margin.gradient(edge, kInputDifference, value);
  const Vector slope = (rates.array() > 0).select(gradient.cwiseQuotient(rates), 0.0);
  const double level = product(space.image(edge.transpose()), slope)(0, 0) - value;
  if (!std::isfinite(level) || slope.isZero(0)) return std::nullopt;
  return InputPlane{slope, level};
}

Index input_plane_cost(Index dim) {
  return dim + 1 + kInputHalvings + (dim >= kLeastToGroup ? kGroupTrial : 0);
}

}  // namespace convexis
