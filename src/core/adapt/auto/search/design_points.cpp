#include "core/adapt/auto/search/design_points.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/adapt/auto/search/polytope.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr int kHalvings = 11;
constexpr std::size_t kMostPoints = 256;
// A curved edge has no end of tangent planes, and a mixture fitted to draws suits it better.
constexpr std::size_t kMostCurved = 16;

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
  return (steps[k - 1] + (std::isfinite(part) ? part : 0.5) * (steps[k] - steps[k - 1])) * u;
}

// Hasofer and Lind's iteration, which also keeps the planes from points outside the event. Those
// bound a convex event, and stop the iteration from zigzagging between the faces of a corner. It
// ends early if it is heading for a `known` point.
std::optional<Vector> descend(Oracle& score, double difference, Vector u,
                              const std::vector<Vector>& known, std::vector<Cut>& cuts,
                              bool& is_plane) {
  const Index d = u.size();
  std::optional<Vector> best;
  for (Index step = 1; step <= 6 + 2 * size_of(cuts) && step < 12 + 2 * d && score.affords(d + 5);
       ++step) {
    Matrix points = difference * Matrix::Identity(d + 1, d);
    // At a corner several faces tie, and differences would mix their gradients.
    Vector at = u;
    if (!cuts.empty()) {
      Source source = Source::independent(static_cast<std::uint64_t>(step));
      at += isotropic_law(Vector::Zero(d), 0.03)->sample(source, 1).transpose();
    }
    points.rowwise() += at.transpose();
    const Vector values = score(points);
    const Vector gradient = (values.head(d).array() - values[d]) / difference;
    const double steepness = gradient.stableNorm();
    if (!(steepness > 0 && std::isfinite(steepness))) break;
    const Vector normal = gradient / steepness;
    const double gap = normal.dot(at - u) - values[d] / steepness;
    for (const Vector& point : known) {
      if (cuts.empty() && (point.norm() * normal - point).norm() < 1) return point;
    }
    const bool is_outside = gap > 0.02;
    if (!is_outside) {
      const auto is_wrong = [&](const Cut& cut) { return cut.normal.dot(u) < cut.distance - 0.02; };
      cuts.erase(std::remove_if(cuts.begin(), cuts.end(), is_wrong), cuts.end());
    }
    // A score that flattens out would send the linear step far beyond the event.
    cuts.push_back({normal, normal.dot(u) + std::min(gap, 4 + u.norm())});
    const Vector aim = nearest_point(cuts);
    if (!(aim.norm() > 1e-3)) break;
    if (std::abs(gap) < 0.05 && (aim - u).norm() < 0.1) return aim;
    bool enters = false;
    const Vector next = along_ray(score, aim, enters);
    // A plane that predicts the edge from far away is the edge.
    is_plane = enters && (aim - u).norm() > 1 && (next - aim).norm() < 1e-3 + 2e-4 * aim.norm() &&
               cuts.size() == 1;
    if (is_plane) return next;
    if (enters && (!best || next.norm() < best->norm())) best = next;
    // If the event starts well beyond the plane's promise, it is convex, and the plane stays.
    const bool is_convex = !enters || next.norm() > aim.norm() + 0.05;
    const bool is_face = is_outside && cuts.size() > 1 && next.norm() > aim.norm() - 0.02;
    if (!is_convex && !is_face) cuts.pop_back();
    u = is_convex && enters ? aim : next;
  }
  return best;
}

// The factor by which each point lies beyond where its ray enters the event. For a half-space this
// is linear in the point.
Vector gauge(Oracle& inside, const Matrix& points) {
  Vector log_factor = Vector::Zero(points.rows());
  double step = 0.7;
  for (int halving = 0; halving < kHalvings; ++halving, step /= 2) {
    const Vector values = inside(exp_of(-log_factor).asDiagonal() * points);
    log_factor.array() += ((values.array() >= 0).cast<double>() * 2 - 1) * step;
  }
  return exp_of(log_factor);
}

}  // namespace

// `difference` is the step of the finite differences.
Index DesignPoints::search_all(Oracle& score, double difference, const Matrix& starts,
                               double log_known) {
  Vector open = Vector::Ones(starts.rows());
  const auto explain = [&](const Vector& point) {
    open = (product(starts, point).array() > (is_series() ? 0.97 : 0.85) * point.squaredNorm())
               .select(0.0, open);
  };
  std::for_each(points_.begin(), points_.end(), explain);
  const Index before = size_of(points_);
  log_most_ = std::max(log_most_, log_known);
  cut_short_ = false;
  Index failures = 0;
  for (Index i = 0; i < starts.rows(); ++i) {
    // The more regions are known, the more hits lead back to one of them.
    const Index patience = 4 + (is_series() ? size_of(points_) : 0);
    if (failures >= patience) break;
    if (open[i] == 0) continue;
    if (points_.size() >= (is_series() ? kMostPoints : kMostCurved) ||
        !score.affords(starts.cols() + 5)) {
      cut_short_ = failures <= patience / 2 - 2 && !points_.empty();
      break;
    }
    bool is_plane = false;
    std::vector<Cut> cuts;
    const std::optional<Vector> point =
        descend(score, difference, starts.row(i).transpose(), points_, cuts, is_plane);
    ++failures;
    // A score that ignores scale puts the origin itself on the edge of its event.
    if (!point || point->norm() < 0.3) continue;
    explain(*point);
    const auto is_same = [&](const Vector& other) { return (other - *point).norm() < 1; };
    if (std::any_of(points_.begin(), points_.end(), is_same) ||
        log_beyond(*point) < log_most_ + std::log(1e-5))
      continue;
    failures = 0;
    const auto is_near = [&](const Vector& other) {
      return other.dot(*point) > 0.6 * other.norm() * point->norm();
    };
    crowded_ += !is_plane && std::any_of(points_.begin(), points_.end(), is_near) ? 1 : 0;
    log_most_ = std::max(log_most_, log_beyond(*point));
    points_.push_back(*point);
    const auto is_far = [&](const Cut& cut) { return cut.normal.dot(*point) < cut.distance - 0.1; };
    cuts.erase(std::remove_if(cuts.begin(), cuts.end(), is_far), cuts.end());
    const EllipticalPtr corner = corner_law(cuts);
    laws_.push_back(corner ? corner : half_space_law(*point));
  }
  const auto matters = [&](const Vector& point) { return log_beyond(point) > log_most_ - 5; };
  return std::count_if(points_.begin() + before, points_.end(), matters);
}

Index DesignPoints::search(Oracle& score, const Matrix& starts, double log_known) {
  return search_all(score, 1e-3, starts, log_known);
}

Index DesignPoints::search_blind(Oracle& inside, const Matrix& starts, double log_known) {
  Oracle score(
      [&inside](const Matrix& points) -> Vector { return gauge(inside, points).array() - 1; },
      inside.allowance() / kHalvings);
  return search_all(score, 0.3, starts, log_known);
}

Index DesignPoints::search_behind(Oracle& score, const Matrix& hits) {
  Vector reach = Vector::Ones(hits.rows());
  for (const Vector& point : points_)
    reach = reach.cwiseMax(product(hits, point).col(0) / (0.96 * point.squaredNorm()));
  const Matrix pulled = reach.cwiseInverse().asDiagonal() * hits;
  const Vector values = score(pulled);
  const Rows hidden = rows_where(hits.rows(), [&](Index i) { return values[i] >= 0; });
  return hidden.empty() ? 0 : search(score, take_rows(pulled, hidden), -kInf);
}

Components DesignPoints::components() const {
  Components found;
  double total = 0;
  for (std::size_t k = 0; k < points_.size(); ++k) {
    const double mass = std::exp(log_beyond(points_[k]) - log_most_);
    total += mass;
    if (mass > 1e-5) found.push_back(vouched_seed(laws_[k], mass));
  }
  return total < 0.02 ? Components() : found;
}

Components scout(const WeightedSample& sample, const Components& fitted, const Components& born,
                 std::vector<Vector>& tried) {
  const Vector radius = sample.u.rowwise().norm();
  const double nearest = radius.minCoeff();
  Vector open = (radius.array() < nearest + 5).select(radius, kInf);
  const auto explain = [&](const Vector& place) {
    open = (product(sample.u, place).array() > 0.75 * place.squaredNorm()).select(kInf, open);
  };
  Components out;
  if (nearest < 2) return out;
  for (const Components* known : {&fitted, &born}) {
    for (const Component& c : *known) explain(c.law->location());
  }
  for (const Vector& place : tried) explain(place);
  for (Index at = 0; out.size() < 4 && tried.size() < 24 && open.minCoeff(&at) < kInf;
       open[at] = kInf) {
    tried.emplace_back(sample.u.row(at).transpose() * std::max(0.85, nearest / radius[at]));
    out.push_back({isotropic_law(tried.back(), 0.8), 1e-4, nullptr, 0, 0});
    explain(tried.back());
  }
  return out;
}

}  // namespace convexis
