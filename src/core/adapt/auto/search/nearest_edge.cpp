#include "core/adapt/auto/search/nearest_edge.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/search/polytope.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// All lengths are in standard deviations. On an edge that is nearly a sphere about the origin, a
// step is a small part of the way that is left, so the last one must be short.
constexpr double kLastStep = 1e-3;
constexpr double kSmoothDifference = 1e-4;
constexpr double kLongestLeap = 1;
constexpr Index kMostSmoothSteps = 25;
// How many earlier steps an accelerated one is made from, and how many in a row may fail to gain.
constexpr Index kRememberedSteps = 5;
constexpr Index kFruitlessSteps = 3;
// The margin must change its sign within this distance of a design point.
constexpr double kCrossing = 5e-3;
// A corner is found once the planes' nearest point is this close to the event. Along a curved face
// that leaves about sqrt(2 * 5 * kCornerGap) = 0.03 of doubt, at a distance of 5.
constexpr double kCornerGap = 1e-4;
// At a corner faces tie, so slopes are taken off it by less than that, and over far less again.
constexpr double kCornerShift = 2e-5;
constexpr double kCornerDifference = 5e-7;
// A plane that was taken further away than this says nothing of a curved face.
constexpr double kPlaneReach = 0.3;
constexpr Index kSparePlanes = 20;
// A search may end this much short of the edge, as a share of its distance.
constexpr double kRayOvershoot = 0.05;

std::optional<Cut> tangent_at(Oracle& margin, const Vector& u, double difference) {
  if (!margin.affords(u.size() + 3)) return std::nullopt;
  double value = 0;
  const Vector gradient = margin.gradient(u, difference, value);
  const double steepness = gradient.stableNorm();
  if (!(steepness > 0 && std::isfinite(steepness))) return std::nullopt;
  const Vector normal = gradient / steepness;
  return Cut{normal, normal.dot(u) - value / steepness};
}

bool is_crossed_at(Oracle& margin, const Vector& point, const Vector& direction, double beyond) {
  const Vector lengths = (Vector(2) << -kCrossing, beyond).finished();
  const Vector values = margin(plus_row(product(lengths, direction.transpose()), point));
  return values[0] < 0 && values[1] >= 0;
}

// Hasofer and Lind's iteration goes to the nearest point of each tangent plane. It crawls on a
// concave edge and swings ever wider on a convex one; Anderson's acceleration mends both.
NearestEdge along_smooth_edge(Oracle& margin, Vector u) {
  NearestEdge best{u, u.stableNormalized()};
  Matrix feet;
  Matrix moves;
  double shortest = kInf;
  for (Index step = 0, fruitless = 0; step < kMostSmoothSteps && fruitless < kFruitlessSteps;
       ++step) {
    const std::optional<Cut> plane = tangent_at(margin, u, kSmoothDifference);
    if (!plane) break;
    const Vector foot = plane->distance * plane->normal;
    const Vector move = foot - u;
    if (move.norm() < kLastStep)
      return {foot, plane->normal, is_crossed_at(margin, foot, plane->normal, kCrossing)};
    ++fruitless;
    if (move.norm() < shortest) {
      shortest = move.norm();
      best = {u, plane->normal};
      fruitless = 0;
    }
    Vector leap = move;
    const Index known = std::min({moves.rows(), kRememberedSteps, u.size()});
    if (known > 0) {
      const Matrix changes = minus_row(moves.bottomRows(known), move).transpose();
      const Vector blend = solve_semidefinite(gram(changes), cross(changes, -move), 1e-8);
      leap += cross(minus_row(feet.bottomRows(known), foot), blend);
      // A leap against the plain step is heading for a saddle.
      if (!(leap.dot(move) > 0)) leap = move;
    }
    append_rows(feet, foot.transpose());
    append_rows(moves, move.transpose());
    u += std::min(1.0, kLongestLeap / leap.norm()) * leap;
  }
  return best;
}

// Kelley's cutting planes: the nearest point beyond all the tangent planes so far, until that is in
// the event itself.
std::optional<NearestEdge> into_corner(Oracle& margin, Vector u) {
  const Index d = u.size();
  std::vector<Cut> cuts;
  std::vector<Vector> places;
  for (Index step = 0; step < 3 * d + kSparePlanes; ++step) {
    Source source = Source::independent(static_cast<std::uint64_t>(step));
    const Vector shift = isotropic_law(Vector::Zero(d), kCornerShift)->sample(source, 1).row(0);
    const std::optional<Cut> plane = tangent_at(margin, u + shift, kCornerDifference);
    if (!plane) break;
    cuts.push_back(*plane);
    places.push_back(u);
    u = nearest_point(cuts);
    if (!(u.norm() > kCrossing && u.allFinite())) break;
    const Vector direction = u.normalized();
    if (margin.at(u + kCornerGap * direction) < 0) continue;
    const Index before = size_of(cuts);
    for (Index k = before; k-- > 0;) {
      if ((places[k] - u).norm() < kPlaneReach) continue;
      cuts.erase(cuts.begin() + k);
      places.erase(places.begin() + k);
    }
    if (!cuts.empty() && (nearest_point(cuts) - u).norm() < kCrossing &&
        is_crossed_at(margin, u, direction, kCornerGap))
      return NearestEdge{u, direction, true};
  }
  return std::nullopt;
}

}  // namespace

NearestEdge converge_on_edge(Oracle& margin, const Vector& start) {
  NearestEdge smooth = along_smooth_edge(margin, start);
  return smooth.is_converged ? smooth : into_corner(margin, start).value_or(smooth);
}

std::optional<Vector> enter_along_ray(Oracle& margin, const Vector& point) {
  const auto at = [&](double share) { return margin.at(share * point); };
  if (!margin.affords(kRayCost)) return std::nullopt;
  const double end = at(1) >= 0 ? 1 : 1 + kRayOvershoot;
  if (end > 1 && at(end) < 0) return std::nullopt;
  return bisect(at, end > 1 ? 1 : 0, end, kRayCost - 2).high[0] * point;
}

}  // namespace convexis
