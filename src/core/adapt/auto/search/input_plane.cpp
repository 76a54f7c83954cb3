#include "core/adapt/auto/search/input_plane.h"

#include "core/numerics/roots.h"

namespace convexis {
namespace {

// The plane is then placed by the score's value, which need be linear only this near the edge.
constexpr int kInputHalvings = 9;
constexpr double kInputDifference = 1e-4;

}  // namespace

Vector edge_between(Oracle& margin, const Space& space, const Vector& miss, const Vector& hit) {
  const Matrix from = space.image(miss.transpose());
  const Matrix to = space.image(hit.transpose());
  const auto point_at = [&](double share) -> Vector {
    Matrix u(1, miss.size());
    if (space.invert(from + share * (to - from), u)) return u.transpose();
    return miss + share * (hit - miss);
  };
  const auto at = [&](double share) { return margin.at(point_at(share)); };
  return point_at(bisect(at, 0, 1, kInputHalvings).high[0]);
}

std::optional<InputPlane> input_plane(Oracle& margin, const Space& space, const Vector& edge) {
  double value = 0;
  const Vector gradient = margin.gradient(edge, kInputDifference, value);
  const Vector x = space.image(edge.transpose()).transpose();
  const Vector moved =
      space.image((edge.array() + kInputDifference).matrix().transpose()).transpose();
  const Vector slope =
      (moved.array() > x.array()).select(gradient.cwiseQuotient(moved - x) * kInputDifference, 0.0);
  const double level = slope.dot(x) - value;
  if (!std::isfinite(level) || slope.isZero(0)) return std::nullopt;
  return InputPlane{slope, level};
}

Index input_plane_cost(Index dim) { return dim + 1 + kInputHalvings; }

}  // namespace convexis
