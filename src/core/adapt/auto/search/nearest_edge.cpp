#include "core/adapt/auto/search/nearest_edge.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/search/edge.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// All lengths are in standard deviations. On an edge that is nearly a sphere about the origin, a
// step is a small part of the way that is left, so the last one must be short.
constexpr double kLastStep = 1e-3;
constexpr double kSmoothDifference = 1e-4;
// The longest step at first. It doubles after one that gains, and halves after one that does not.
constexpr double kFirstLeap = 0.25;
// To that is added the way to the edge, as far as a score that is not linear can be believed.
constexpr double kFarthestEdge = 5;
constexpr Index kMostSmoothSteps = 40;
// How many earlier steps an accelerated one is made from, and how many in a row may fail to gain.
constexpr Index kRememberedSteps = 5;
constexpr Index kFruitlessSteps = 5;
// The margin must change its sign within this distance of a design point.
constexpr double kCrossing = 5e-3;
// A corner is found once the planes' nearest point is this close to the event. Along a curved face
// that leaves about sqrt(2 * 5 * kCornerGap) = 0.03 of doubt, at a distance of 5.
constexpr double kCornerGap = 1e-4;
// At a corner faces tie, so slopes are taken off it by less than that, and over far less again.
constexpr double kCornerShift = 2e-5;
constexpr double kCornerDifference = 5e-7;
// A plane that was taken further away than this says nothing of a curved face.
constexpr double kPlaneReach = 0.01;
// Further off, the score may be that of another region. So the search walks, and forgets.
constexpr double kStride = 0.15;
constexpr double kRememberedStrides = 4;
constexpr Index kPlanesPerDimension = 6;
constexpr Index kSparePlanes = 80;
// A search may end this much short of the edge, as a share of its distance.
constexpr double kRayOvershoot = 0.05;

std::optional<Cut> tangent_at(Oracle& margin, const Vector& u, double difference) {
  if (!margin.affords(u.size() + 3)) return std::nullopt;
  const std::optional<LocalPlane> plane = local_plane(margin, u, difference);
  if (!plane) return std::nullopt;
  return Cut{plane->normal, plane->normal.dot(u) + plane->gap()};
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
  Matrix visited;
  Matrix moves;
  double shortest = kInf;
  double longest = kFirstLeap;
  for (Index step = 0, fruitless = 0; step < kMostSmoothSteps && fruitless < kFruitlessSteps;
       ++step) {
    const std::optional<Cut> plane = tangent_at(margin, u, kSmoothDifference);
    if (!plane) break;
    const Vector foot = plane->distance * plane->normal;
    const Vector move = foot - u;
    if (move.norm() < kLastStep)
      return {foot, plane->normal, is_crossed_at(margin, foot, plane->normal, kCrossing)};
    if (step == 0) longest += std::min(std::abs(plane->normal.dot(move)), kFarthestEdge);
    if (step > 0) longest *= move.norm() < shortest ? 2 : 0.5;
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
      const Matrix steps = minus_row(visited.bottomRows(known), u);
      // What the earlier steps cannot account for is damped as much as the last one needed.
      const double damping =
          std::min(1.0, steps.row(known - 1).norm() / changes.col(known - 1).norm());
      leap = cross(steps, blend) + damping * (move + product(changes, blend));
      // A leap against the plain step is heading for a saddle.
      if (!(leap.dot(move) > 0)) leap = damping * move;
    }
    append_rows(visited, u.transpose());
    append_rows(moves, move.transpose());
    u += std::min(1.0, longest / leap.norm()) * leap;
  }
  return best;
}

// A plane and where it was taken.
struct Tangent {
  Cut cut;
  Vector place;
};

// The nearest point beyond all the planes, when one of them is moved back by `relief`.
Vector nearest_beyond(const std::vector<Tangent>& tangents, Index moved = 0, double relief = 0) {
  std::vector<Cut> cuts;
  for (const Tangent& own : tangents) cuts.push_back(own.cut);
  cuts[moved].distance -= relief;
  return nearest_point(cuts);
}

// Kelley's cutting planes: the nearest point beyond all the tangent planes so far, until that is in
// the event itself. A face may curve away from its plane, so one that was taken far from that point
// is taken again, just outside its own face.
std::optional<NearestEdge> into_corner(Oracle& margin, Vector place) {
  const Index d = place.size();
  std::vector<Tangent> tangents;
  // The last place that was in the event, or all but.
  Vector foothold = place;
  for (Index step = 0; step < kPlanesPerDimension * d + kSparePlanes; ++step) {
    Source source = Source::independent(static_cast<std::uint64_t>(step));
    place += isotropic_law(Vector::Zero(d), kCornerShift)->sample(source, 1).transpose();
    const std::optional<Cut> plane = tangent_at(margin, place, kCornerDifference);
    if (!plane) break;
    tangents.push_back({*plane, place});
    if (plane->distance - plane->normal.dot(place) < kStride / 5) foothold = place;
    const auto is_behind = [&](const Tangent& own) {
      return (own.place - foothold).norm() > kRememberedStrides * kStride;
    };
    tangents.erase(std::remove_if(tangents.begin(), tangents.end(), is_behind), tangents.end());
    const Vector u = nearest_beyond(tangents);
    if (!(u.norm() > kCrossing && u.allFinite())) break;
    const double way = (u - foothold).norm();
    place = foothold + std::min(1.0, kStride / way) * (u - foothold);
    if (way > kStride) continue;
    const Vector direction = u.normalized();
    if (margin.at(u + kCornerGap * direction) < 0) continue;
    const auto stale = std::find_if(tangents.begin(), tangents.end(), [&](const Tangent& own) {
      return own.cut.normal.dot(u) < own.cut.distance + kCornerGap &&
             (own.place - u).norm() > kPlaneReach;
    });
    if (stale == tangents.end()) {
      // Among many planes that are nearly parallel, the nearest point is found only roughly.
      const auto is_idle = [&](const Tangent& own) { return (own.place - u).norm() > kPlaneReach; };
      tangents.erase(std::remove_if(tangents.begin(), tangents.end(), is_idle), tangents.end());
      if (tangents.empty() || (nearest_beyond(tangents) - u).norm() > kPlaneReach) continue;
      if (is_crossed_at(margin, u, direction, kCornerGap)) return NearestEdge{u, direction, true};
      break;
    }
    const Vector aside = nearest_beyond(tangents, stale - tangents.begin(), kCrossing) - u;
    place += std::min(1.0, kPlaneReach / 2 / aside.norm()) * aside;
    tangents.erase(stale);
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
  const Brackets entry = bisect(at, end > 1 ? 1 : 0, end, kRayCost - 2);
  return (entry.low[0] == 0 ? 0 : entry.high[0]) * point;
}

}  // namespace convexis
