#include "core/adapt/auto/design/landmarks.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/design/importance.h"
#include "core/adapt/auto/search/nearest_edge.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// In standard deviations: a point is no minimum if the event has been seen this much nearer.
constexpr double kNearerHit = 0.02;
// A region may have this many gradients before the lighter ones get any.
constexpr Index kAssuredGradients = 4;

// Looks for the design point of one region.
class LandmarkSearch {
 public:
  LandmarkSearch(const RegionMap& map, Index number, const WeightedSample& sample,
                 const Vector& margins, Oracle margin)
      : partition_(map.partition),
        number_(number),
        region_(map.regions[number]),
        margin_(std::move(margin)) {
    Rows hits = region_.rows;
    hits.erase(std::remove_if(hits.begin(), hits.end(), [&](Index i) { return margins[i] < 0; }),
               hits.end());
    if (hits.empty()) return;
    const Matrix u = take_rows(sample.u, hits);
    const Vector weight = take_rows(sample.weight, hits);
    mean_ = cross(u, weight / weight.sum());
    nearest_ = u.row(largest_rows(-squared_row_norms(u), 1).front());
  }

  NearestEdge run() {
    const bool has_lead = region_.is_found && !is_beaten(region_.point);
    if (!has_lead) try_draws();
    Vector start = has_lead || nearest_.size() == 0 ? region_.point : nearest_;
    if (holds_origin_) start.setZero();
    Oracle own = margin_.part(margin_.allowance() - (has_lead ? 0 : kRayCost));
    NearestEdge found = converge_on_edge(own, start);
    const bool is_around_origin = found.point.dot(found.direction) < 0;
    if (found.is_converged &&
        (is_around_origin || (is_own(found.point) && !is_beaten(found.point))))
      return found;

    // An explorer's point may lie a little outside the event, or deep within it.
    const bool is_checked = margin_.affords(kRayCost);
    if (is_own(found.point)) try_ray(found.point);
    if (has_lead && found.point != start) try_ray(start);
    if (has_lead) try_draws();
    const Vector point = (has_lead && !is_checked) || nearest_.size() == 0 ? start : nearest_;
    // The edge then lies away from the region's mass, and no draw says how far.
    if (holds_origin_) return {point, Vector::Constant(point.size(), kNaN)};
    return {point, point.stableNormalized()};
  }

 private:
  bool is_own(const Vector& point) const {
    return partition_.regions_of(point.transpose()).front() == number_;
  }
  bool is_beaten(const Vector& point) const {
    return nearest_.size() > 0 && nearest_.norm() < point.norm() - kNearerHit;
  }
  void try_ray(const Vector& through) {
    if (holds_origin_) return;
    const std::optional<Vector> entry = enter_along_ray(margin_, through);
    holds_origin_ = entry && entry->isZero(0);
    if (entry && !holds_origin_ && (nearest_.size() == 0 || entry->norm() < nearest_.norm()))
      nearest_ = *entry;
  }
  // In many dimensions every draw is far from the design point, but their mean is not.
  void try_draws() {
    if (mean_.size() == 0) return;
    const Vector draw = nearest_;
    try_ray(mean_);
    if (nearest_ == draw) try_ray(draw);
  }

  const Partition& partition_;
  Index number_;
  const Region& region_;
  Oracle margin_;
  // Of the region's hits, and the nearest point known to be in it. Empty if there is none.
  Vector mean_;
  Vector nearest_;
  bool holds_origin_ = false;
};

}  // namespace

std::vector<Landmark> find_landmarks(const Knowledge& known, const RegionMap& map,
                                     const WeightedSample& sample, const Evaluator& evaluator,
                                     Index allowance) {
  const Space& space = *known.frame.space;
  const Index count = size_of(map.regions);
  std::vector<Landmark> out(count);
  Vector shares(count);
  for (Index k = 0; k < count; ++k) {
    out[k].point = space.image(map.regions[k].point.transpose()).row(0);
    out[k].importance = Vector::Constant(space.dim(), kNaN);
    shares[k] = map.regions[k].share;
  }
  const Question& question = known.question;
  if (count == 0 || question.score() == nullptr || !known.has_normal_base() || known.hits() == 0)
    return out;

  const double slack = question.edge(known.pool) - question.score()->goal;
  const Vector margins = take_rows(known.margins(), sample.rows).array() - slack;
  Oracle of_goal = evaluator.margin(allowance);
  Oracle margin([&](const Matrix& u) -> Vector { return of_goal(u).array() - slack; }, allowance);
  Index left = count;
  for (const Index k : largest_rows(shares, count)) {
    const Index own =
        std::max(margin.allowance() / left--, kAssuredGradients * known.dim() + 3 * kRayCost);
    const NearestEdge edge = LandmarkSearch(map, k, sample, margins, margin.part(own)).run();
    out[k].point = space.image(edge.point.transpose()).row(0);
    out[k].is_converged = edge.is_converged;
    out[k].reliability_index = question.score()->way * edge.point.dot(edge.direction);
    out[k].importance = importance_factors(space, edge.point, edge.direction);
  }
  return out;
}

Matrix points_of(const std::vector<Landmark>& landmarks) {
  Matrix out;
  for (const Landmark& own : landmarks) append_rows(out, own.point.transpose());
  return out;
}

Record describe_design_points(const std::vector<Landmark>& landmarks) {
  std::vector<double> events;
  std::vector<double> converged;
  std::vector<double> indices;
  Matrix importance;
  for (const Landmark& own : landmarks) {
    events.push_back(static_cast<double>(own.event + 1));
    converged.push_back(own.is_converged ? 1 : 0);
    indices.push_back(own.reliability_index);
    append_rows(importance, own.importance.transpose());
  }
  return Record()
      .set("event", events)
      .set("converged", converged)
      .set("reliability_index", indices)
      .set("importance", importance);
}

}  // namespace convexis
