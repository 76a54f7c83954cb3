#include "core/adapt/auto/search/design_points.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/adapt/auto/search/curved_edge.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr int kHalvings = 11;
// A score made by bisection has few digits, so its differences are taken over a long step.
constexpr double kBlindDifference = 0.3;
// A hit whose projection falls short of this share of a design point is in another region.
constexpr double kOwnSide = 0.75;
// As a share of all draws, how far up the ranks a score must be to suggest another region.
constexpr double kLeastRise = 0.3;
constexpr std::size_t kMostPoints = 256;
// A curved edge has no end of tangent planes, and a mixture fitted to draws suits it better.
constexpr std::size_t kMostCurved = 16;
// The cosine above which two points may be on one stretch of a curved edge.
constexpr double kNearCosine = 0.6;
// In the log of the density: a dip that is shallower than this does not part two regions.
constexpr double kEdgeDip = 0.25;
// A plane's soft ramps also serve the planes whose points are within this distance of its own.
constexpr double kRampReach = 3;
// After this many finds with no news in them, a search that has to stop has missed little.
constexpr Index kIdleFinds = 3;
// Up to this many planes each get a component of their own, however near they are.
constexpr std::size_t kCrowd = 8;
// In standard deviations: how far from its mirror image an edge may lie.
constexpr double kMirrorSlack = 0.01;
// A hit that reaches this share of the way to a plane has been brought about by it.
constexpr double kNearlyBeyond = 0.85;

// The factor by which each point lies beyond where its ray enters the event. For a half-space this
// is linear in the point.
Vector gauge(Oracle& inside, const Matrix& points) {
  const auto is_outside = [&](const Vector& log_factor) -> Vector {
    return -inside(scale_rows(points, exp_of(-log_factor)));
  };
  const Vector range = Vector::Constant(points.rows(), 1.4);
  return exp_of(bisect(is_outside, {-range, range}, kHalvings).middle());
}

std::optional<EdgePoint> edge_from(Oracle& score, double difference, const Vector& start,
                                   const std::vector<Vector>& known) {
  std::optional<EdgePoint> edge = descend(score, difference, start, known);
  const bool is_astray = !edge || edge->point.dot(start) < kOwnSide * edge->point.squaredNorm();
  if (is_astray && difference < kBlindDifference && score.at(start) >= 0) {
    if (std::optional<EdgePoint> own = walk_in(score, start)) return own;
  }
  return edge;
}

// Whether the event holds the arc between the two, just beyond the further one's distance.
bool share_an_edge(Oracle& score, const Vector& a, const Vector& b) {
  const Vector along = Vector::LinSpaced(3, 0.25, 0.75);
  if (!score.affords(along.size())) return false;
  const Matrix chord = plus_row(product(along, (b - a).transpose()), a);
  const double radius = std::sqrt(std::max(a.squaredNorm(), b.squaredNorm()) + 2 * kEdgeDip);
  return score(radius * chord.rowwise().normalized()).minCoeff() >= 0;
}

// Whether the edge is also flat, and as near, on the other side of the origin.
bool has_mirror_image(Oracle& score, const Vector& point) {
  if (!score.affords(2)) return false;
  const Vector step = kMirrorSlack * point.normalized();
  return score.at(-point - step) >= 0 && score.at(-point + step) < 0;
}

}  // namespace

bool DesignPoints::is_known(const Vector& point) const {
  const auto is_same = [&](const Vector& other) { return (other - point).norm() < 1; };
  return std::any_of(points_.begin(), points_.end(), is_same);
}

bool DesignPoints::is_beside_plane(const Vector& point) const {
  const auto is_beside = [&](const DesignPoint& other) {
    return other.is_plane() && (other.point - point).norm() < kRampReach;
  };
  return std::any_of(found_.begin(), found_.end(), is_beside);
}

void DesignPoints::add(Oracle& score, const EdgePoint& edge) {
  const Vector& point = edge.point;
  const auto is_near = [&](const Vector& other) {
    return other.dot(point) > kNearCosine * other.norm() * point.norm();
  };
  crowded_ += !edge.is_plane && std::any_of(points_.begin(), points_.end(), is_near) ? 1 : 0;
  const auto is_joined = [&](const Vector& other) {
    return is_near(other) && share_an_edge(score, other, point);
  };
  const bool is_separate = edge.is_plane || std::none_of(points_.begin(), points_.end(), is_joined);
  log_most_ = std::max(log_most_, log_beyond(point));
  points_.push_back(point);
  const auto is_far = [&](const Cut& cut) { return cut.normal.dot(point) < cut.distance - 0.1; };
  std::vector<Cut> cuts = edge.cuts;
  cuts.erase(std::remove_if(cuts.begin(), cuts.end(), is_far), cuts.end());
  const EllipticalPtr corner = corner_law(cuts);
  Contact contact = corner ? Contact::kNone : Contact::kTangent;
  if (edge.is_plane)
    contact =
        found_.size() >= kCrowd && is_beside_plane(point) ? Contact::kCrowded : Contact::kPlane;
  const EllipticalPtr law = corner ? corner : edge.law ? edge.law : half_space_law(point);
  found_.push_back({point, law, log_beyond(point), is_separate, contact});
}

// `difference` is the step of the finite differences.
Index DesignPoints::search_all(Oracle& score, double difference, const Matrix& starts,
                               double log_known, bool is_thorough) {
  Vector open = Vector::Ones(starts.rows());
  const auto explain = [&](const Vector& point, bool is_plane) {
    const double share = is_plane ? kOnPlane : kOwnSide;
    open = (product(starts, point).array() > share * point.squaredNorm()).select(0.0, open);
  };
  for (const DesignPoint& known : found_) explain(known.point, known.is_plane());
  log_most_ = std::max(log_most_, log_known);
  cut_short_ = false;
  std::vector<Vector> news;
  Index failures = 0;
  // The searches since the last one that found news.
  Index idle = 0;
  for (Index i = 0; i < starts.rows(); ++i) {
    // The more regions are known, the more hits lead back to one of them.
    const Index patience = 4 + (is_series() ? size_of(points_) : 0);
    if (failures >= patience) break;
    if (open[i] == 0) continue;
    // Draws round the known planes show which of those beside them matter, and wide hits do not.
    if (!is_thorough && idle - failures >= 3 * kIdleFinds) break;
    if (points_.size() >= (is_series() ? kMostPoints : kMostCurved) ||
        !score.affords(starts.cols() + 5)) {
      cut_short_ = failures <= patience / 2 - 2 &&
                   idle - failures < std::min(kIdleFinds, size_of(news) + 1) && !points_.empty();
      break;
    }
    const std::optional<EdgePoint> edge =
        edge_from(score, difference, starts.row(i).transpose(), points_);
    ++failures;
    ++idle;
    // A score that ignores scale puts the origin itself on the edge of its event.
    if (!edge || edge->point.norm() < 0.3) continue;
    const Vector& point = edge->point;
    explain(point, edge->is_plane || is_known(point));
    if (is_known(point) || log_beyond(point) < log_most_ + std::log(1e-5)) continue;
    if (!edge->is_plane && is_served && is_served(point)) continue;
    failures = 0;
    if (!is_beside_plane(point) && !(is_served && is_served(point))) {
      news.push_back(point);
      idle = 0;
    }
    add(score, *edge);
    if (edge->is_plane && !is_known(-point) && has_mirror_image(score, point)) {
      add(score, {-point, {}, true});
      explain(-point, true);
    }
  }
  const auto matters = [&](const Vector& point) { return log_beyond(point) > log_most_ - 5; };
  return std::count_if(news.begin(), news.end(), matters);
}

Vector DesignPoints::reach(const Matrix& points) const {
  Vector out = Vector::Constant(points.rows(), -kInf);
  for (const Vector& point : points_)
    out = out.cwiseMax(product(points, point).col(0) / point.squaredNorm());
  return out;
}

double DesignPoints::explained_share(const Matrix& hits) const {
  return indicator_above(reach(hits), kNearlyBeyond).mean();
}

bool DesignPoints::are_planes() const {
  return !found_.empty() && std::all_of(found_.begin(), found_.end(),
                                        [](const DesignPoint& own) { return own.is_plane(); });
}

Index DesignPoints::search(Oracle& score, const Matrix& starts, double log_known) {
  return search_all(score, 1e-3, starts, log_known, false);
}

bool DesignPoints::search_curve(Oracle& score, const Vector& start) {
  const std::optional<EdgePoint> edge = follow_curve(score, start);
  if (edge) add(score, *edge);
  return edge.has_value();
}

Index DesignPoints::fill_in(Oracle& score, const Matrix& hits) {
  return search_all(score, 1e-3, hits, -kInf, true);
}

Index DesignPoints::search_blind(Oracle& inside, const Matrix& starts, double log_known) {
  Oracle score(
      [&inside](const Matrix& points) -> Vector { return gauge(inside, points).array() - 1; },
      inside.allowance() / kHalvings);
  return search_all(score, kBlindDifference, starts, log_known, false);
}

Index DesignPoints::search_behind(Oracle& score, const Matrix& hits) {
  const Matrix pulled = scale_rows(hits, (reach(hits) / 0.96).cwiseMax(1.0).cwiseInverse());
  const Vector values = score(pulled);
  const Rows hidden = rows_where(hits.rows(), [&](Index i) { return values[i] >= 0; });
  return hidden.empty() ? 0 : search(score, take_rows(pulled, hidden), -kInf);
}

Index DesignPoints::search_rises(Oracle& score, const Matrix& draws, const Vector& scores) {
  const Index n = draws.rows();
  const Rows by_score = largest_rows(scores, n);
  const Rows by_nearness = largest_rows(reach(draws), n);
  Vector rise(n);
  for (Index k = 0; k < n; ++k) rise[by_nearness[k]] = static_cast<double>(k);
  for (Index k = 0; k < n; ++k) rise[by_score[k]] -= static_cast<double>(k);
  Rows starts = largest_rows(rise, 4);
  while (!starts.empty() && rise[starts.back()] < kLeastRise * static_cast<double>(n))
    starts.pop_back();
  if (starts.empty()) return 0;
  const Index fresh = search(score, take_rows(draws, starts), -kInf);
  // These starts were only a guess, so running out of evaluations on them shows nothing.
  cut_short_ = false;
  return fresh;
}

std::vector<DesignPoint> DesignPoints::take_news() {
  double total = 0;
  for (const Vector& point : points_) total += std::exp(log_beyond(point) - log_most_);
  std::vector<DesignPoint> news;
  if (total < 0.02) return news;
  for (; reported_ < points_.size(); ++reported_) {
    const Vector& point = points_[reported_];
    if (log_beyond(point) > log_most_ + std::log(1e-5)) news.push_back(found_[reported_]);
  }
  return news;
}

Index blind_search_cost(Index dim) { return 4 * kHalvings * (dim + 10); }

}  // namespace convexis
