#include "core/adapt/auto/search/edge.h"

#include <algorithm>
#include <cmath>

#include "core/numerics/roots.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// In standard deviations: how well a flat edge is placed, how far inside its faces a walk stays,
// and how much further out one step may go than where it began.
constexpr double kSharpEdge = 1e-3;
constexpr double kClearance = 0.05;
constexpr double kLongestStep = 4;
constexpr int kEdgeHalvings = 12;
// A guess at where a ray enters the event is checked if it lies in this first part of its bracket.
constexpr double kSkewedPart = 0.5;
constexpr int kRayHalvings = 7;
// A plane that holds over this distance, to within kMostSag, is taken to be the edge.
constexpr double kFarAway = 1;
constexpr double kMostSag = 0.01;
// The tilt that differences may leave in a gradient.
constexpr double kLevelSlope = 2e-3;

// Where the ray through `u` enters the event; or, if it does not, its best point.
Vector along_ray(Oracle& score, const Vector& u, bool& enters) {
  const Vector steps =
      (Vector(11) << 0.1, 0.3, 0.55, 0.8, 0.97, 0.9998, 1.0002, 1.03, 1.25, 1.7, 3).finished();
  // Most often `u` is on the edge or near it, so the ray is tried from there outwards.
  Vector values = Vector::Constant(steps.size(), -kInf);
  const auto look = [&](Index first, Index count) {
    values.segment(first, count) = score(steps.segment(first, count) * u.transpose());
  };
  look(5, 2);
  if (values[5] >= 0) {
    look(4, 1);
    if (values[4] >= 0) look(0, 4);
  } else if (values[6] < 0) {
    look(7, 1);
    if (values[7] < 0) look(8, 3);
    if (values.maxCoeff() < 0) look(0, 5);
  }
  Index k = 0;
  while (k < steps.size() && values[k] < 0) ++k;
  enters = k < steps.size();
  if (k == 0) return steps[0] * u;
  if (!enters) {
    values.head(8).maxCoeff(&k);
    return (values[k] > values[4] ? steps[k] : 1) * u;
  }
  const double part = -values[k - 1] / (values[k] - values[k - 1]);
  const double guess =
      steps[k - 1] + (std::isfinite(part) ? part : 0.5) * (steps[k] - steps[k - 1]);
  const double slack = kClearance / u.norm();
  // A score that grows by orders of magnitude puts the straight line's guess far short of the edge.
  const auto at = [&](double step) { return score.at(step * u); };
  if (part > kSkewedPart || guess + slack >= steps[k] || !score.affords(1 + kRayHalvings) ||
      at(guess + slack) >= 0)
    return guess * u;
  return bisect(at, guess + slack, steps[k], kRayHalvings).middle()[0] * u;
}

// Whether the score is the same at `u` as far away on its tangent plane. A flat face has such level
// planes in any units of the score, where its value is linear only in some.
bool is_level(Oracle& score, const Vector& u, const LocalPlane& plane) {
  const Vector foot = plane.normal.dot(u) * plane.normal;
  const double way = (u - foot).norm();
  return way > kFarAway &&
         std::abs(score.at(foot) - plane.value) < kLevelSlope * way * plane.steepness;
}

// The edge of a flat face, which a linear score would have at `from` + `gap` along its normal.
std::optional<EdgePoint> flat_edge(Oracle& score, const Vector& normal, double from, double gap) {
  const auto at = [&](double distance) { return score.at(distance * normal); };
  const auto edge = [&](double distance) {
    return EdgePoint{distance * normal, {{normal, distance}}, true};
  };
  const double guess = from + gap;
  if (guess > 0 && at(guess - kSharpEdge) < 0 && at(guess + kSharpEdge) >= 0) return edge(guess);
  const double low = gap > 0 ? from : 0;
  const double high = gap > 0 ? from + kLongestStep + std::abs(from) : from;
  if (!(high > 0) || !score.affords(kEdgeHalvings)) return std::nullopt;
  const Brackets found = bisect(at, low, high, kEdgeHalvings);
  if (found.low[0] == low || found.high[0] == high) return std::nullopt;
  return edge(found.middle()[0]);
}

// The face that stops a move from just inside the event to just outside it, if a gradient shows
// one.
std::optional<Cut> blocking_face(Oracle& score, const Vector& inner, const Vector& outer) {
  const Vector way = (outer - inner).normalized();
  for (const Vector* point : {&inner, &outer}) {
    double value = 0;
    const Vector normal = score.gradient(*point, 1e-5, value).stableNormalized();
    if (normal.dot(way) < -0.01) return Cut{normal, normal.dot(inner)};
  }
  return std::nullopt;
}

}  // namespace

std::optional<LocalPlane> local_plane(Oracle& score, const Vector& u, double difference) {
  double value = 0;
  const Vector gradient = score.gradient(u, difference, value);
  const double steepness = gradient.stableNorm();
  if (!(steepness > 0 && std::isfinite(steepness + value))) return std::nullopt;
  return LocalPlane{gradient / steepness, value, steepness};
}

std::optional<EdgePoint> descend(Oracle& score, double difference, Vector u,
                                 const std::vector<Vector>& known) {
  std::vector<Cut> cuts;
  const Index d = u.size();
  std::optional<Vector> best;
  for (Index step = 1; step <= 6 + 2 * size_of(cuts) && step < 12 + 2 * d && score.affords(d + 5);
       ++step) {
    // At a corner several faces tie, and differences would mix their gradients.
    Vector at = u;
    if (!cuts.empty()) {
      Source source = Source::independent(static_cast<std::uint64_t>(step));
      at += isotropic_law(Vector::Zero(d), 0.03)->sample(source, 1).transpose();
    }
    const std::optional<LocalPlane> plane = local_plane(score, at, difference);
    if (!plane) break;
    const Vector& normal = plane->normal;
    const double gap = normal.dot(at - u) + plane->gap();
    for (const Vector& point : known) {
      if (cuts.empty() && (point.norm() * normal - point).norm() < 1) return EdgePoint{point, {}};
    }
    if (step == 1 && is_level(score, u, *plane)) {
      if (std::optional<EdgePoint> edge = flat_edge(score, normal, normal.dot(u), gap)) return edge;
    }
    const bool is_outside = gap > 0.02;
    if (!is_outside) {
      const auto is_wrong = [&](const Cut& cut) { return cut.normal.dot(u) < cut.distance - 0.02; };
      cuts.erase(std::remove_if(cuts.begin(), cuts.end(), is_wrong), cuts.end());
    }
    // A score that flattens out would send the linear step far beyond the event.
    cuts.push_back({normal, normal.dot(u) + std::min(gap, kLongestStep + u.norm())});
    const Vector aim = nearest_point(cuts);
    if (!(aim.norm() > 1e-3)) break;
    if (std::abs(gap) < 0.05 && (aim - u).norm() < 0.1) return EdgePoint{aim, cuts};
    bool enters = false;
    const Vector next = along_ray(score, aim, enters);
    // A plane that predicts the edge from far away is the edge.
    const bool is_plane = enters && (aim - u).norm() > kFarAway &&
                          (next - aim).norm() < 1e-3 + 2e-4 * aim.norm() && cuts.size() == 1;
    if (is_plane) return EdgePoint{next, cuts, true};
    if (enters && (!best || next.norm() < best->norm())) best = next;
    // If the event starts well beyond the plane's promise, it is convex, and the plane stays.
    const bool is_convex = !enters || next.norm() > aim.norm() + 0.05;
    const bool is_face = is_outside && cuts.size() > 1 && next.norm() > aim.norm() - 0.02;
    if (!is_convex && !is_face) cuts.pop_back();
    u = is_convex && enters ? aim : next;
  }
  return best ? std::optional(EdgePoint{*best, cuts}) : std::nullopt;
}

std::optional<EdgePoint> walk_in(Oracle& score, Vector u) {
  const Index d = u.size();
  std::vector<Cut> cuts;
  for (Index step = 0; step < 4 + 2 * size_of(cuts) && step < 12 + 2 * d; ++step) {
    if (!score.affords(2 * d + kEdgeHalvings + 4)) break;
    std::vector<Cut> inset = cuts;
    for (Cut& cut : inset) cut.distance += kClearance;
    const Vector aim = cuts.empty() ? Vector::Zero(d) : nearest_point(inset);
    if (!cuts.empty() && score.at(aim) >= 0) {
      const Vector point = nearest_point(cuts);
      if (score.at(0.97 * point) < 0) {
        // From nearby, any edge looks flat.
        const bool is_plane = cuts.size() == 1 && (point - u).norm() > kFarAway &&
                              score.at(point - kMostSag * point.normalized()) < 0;
        return EdgePoint{point, cuts, is_plane};
      }
      // The edge curves away from these planes.
      u = 0.97 * point;
      cuts.clear();
      continue;
    }
    const Vector way = aim - u;
    const Brackets edge =
        bisect([&](double t) { return score.at(u + t * way) >= 0 ? -1 : 1; }, 0, 1, kEdgeHalvings);
    const Vector outer = u + edge.high[0] * way;
    u += edge.low[0] * way;
    const std::optional<Cut> face = blocking_face(score, u, outer);
    if (!face) break;
    cuts.push_back(*face);
  }
  const bool is_close = !cuts.empty() && (nearest_point(cuts) - u).norm() < 0.5;
  return is_close ? std::optional(EdgePoint{u, cuts}) : std::nullopt;
}

}  // namespace convexis
