#include "core/adapt/auto/search/crossings.h"

#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// In standard deviations: how far apart the lines are that give a face's normal, and how far along
// them it is looked for.
constexpr double kLineSpacing = 2e-3;
constexpr double kLineReach = 0.05;
// The face is then tried at this many points, this far away. Other faces may hide most of them.
constexpr Index kFlatnessProbes = 12;
constexpr double kProbeDistance = 0.25;
constexpr Index kLeastFlatProbes = 2;
// A curve leaves its plane much further at the usual draw than at a probe.
constexpr double kProbeStrictness = 0.1;
constexpr double kNearPlane = 50;

Brackets equal_brackets(Index count, double low, double high) {
  return {Vector::Constant(count, low), Vector::Constant(count, high)};
}

bool is_flat_around(Oracle& margin, const Vector& point, const Vector& normal, double precision,
                    std::uint64_t key) {
  Matrix ways(kFlatnessProbes / 2, point.size());
  Source::independent(key).normal(ways);
  ways -= product(product(ways, normal), normal.transpose());
  const Vector lengths = squared_row_norms(ways).cwiseSqrt().array() + 1e-6;
  ways = scale_rows(ways, kProbeDistance * lengths.cwiseInverse());
  append_rows(ways, -ways);
  const auto crossed_within = [&](double gap) {
    Matrix probes = plus_row(ways, point - gap * normal);
    append_rows(probes, plus_row(ways, point + gap * normal));
    const Vector values = margin(probes);
    const auto straddles = [&](Index i) {
      return values[i] < 0 && values[kFlatnessProbes + i] >= 0;
    };
    return size_of(rows_where(kFlatnessProbes, straddles));
  };
  const double gap = kProbeStrictness * precision;
  const Index on_plane = crossed_within(gap);
  // An edge that curves in a few directions is on its plane at some probes, and near it at others.
  return on_plane >= kLeastFlatProbes &&
         (on_plane == kFlatnessProbes ||
          crossed_within(kNearPlane * gap) - on_plane <= on_plane / 4);
}

}  // namespace

Vector find_crossings(Oracle& margin, const Matrix& origins, const Vector& direction,
                      const Brackets& brackets, double tolerance) {
  const auto along = [&](const Rows& which, const Vector& at) -> Vector {
    return margin(take_rows(origins, which) + product(at, direction.transpose()));
  };
  return find_roots(along, brackets, tolerance);
}

std::optional<Cut> flat_face(Oracle& margin, const Vector& miss, const Vector& hit,
                             double precision, std::uint64_t key) {
  const Index d = miss.size();
  const double length = (hit - miss).norm();
  const Vector way = (hit - miss) / length;
  const double rough =
      find_crossings(margin, miss.transpose(), way, equal_brackets(1, 0, length), kLineSpacing)[0];
  if (std::isnan(rough)) return std::nullopt;

  const Vector near = miss + rough * way;
  const Matrix origins = plus_row(kLineSpacing * Matrix::Identity(d + 1, d), near);
  const double tolerance = kLineSpacing * kProbeStrictness * precision / 2;
  const Vector places = find_crossings(margin, origins, way,
                                       equal_brackets(d + 1, -kLineReach, kLineReach), tolerance);
  const Vector slopes = places[d] - places.head(d).array();
  if (!(slopes.norm() > 0)) return std::nullopt;
  const Vector normal = slopes.normalized();
  const Vector point = near + places[d] * way;
  if (!is_flat_around(margin, point, normal, precision, key)) return std::nullopt;
  return Cut{normal, normal.dot(point)};
}

Index crossing_cost(bool has_slopes) { return has_slopes ? 8 : 24; }

Index flat_face_cost(Index dim, bool has_slopes) {
  return (dim + 2) * crossing_cost(has_slopes) + 4 * kFlatnessProbes;
}

}  // namespace convexis
