// High ground that the fitted mixture does not cover.
//
// A mixture can fit all that its own draws have seen, and still end where a ridge bends away.
// Climbs run along ridges, so each high point on their trail that the mixture underrates gets a
// normal law from the curvature there, as in Bornkamp's (2011) iterated Laplace approximation. From
// there the ridge is traced to its ends: a step along it, and then a climb across to its crest.
#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/adapt/auto/explore/explorer.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// In the log: how much the mixture must underrate a point to show a ridge, and to go on along one.
constexpr double kRidgeExcess = 5;
constexpr double kTraceExcess = 1.5;
constexpr double kSeparateExcess = 25;
// In the log: the least share that a region of its own starts with.
constexpr double kSeparateShare = -3;
// In the log: the least share of the target that is worth a component.
constexpr double kLeastRidgeShare = -9;
// With less beyond it than this, the mixture has only frayed at its ends.
constexpr double kRidgeShare = 0.02;
// A lighter one is kept, but is no reason to look on.
constexpr double kWorthwhileShare = -5;
// In the log, below a typical point: a lower one would need a vast volume around it to matter.
constexpr double kFloorDepth = 6;
// A ridge that is only suspected gets one in this many parts of the allowance.
constexpr Index kTraceParts = 4;
// In standard deviations along the ridge.
constexpr double kTraceStep = 2.5;
// In the log: the most that a step may fall before the climb back to the crest.
constexpr double kFarthestFall = 12;
// The search stops for good when this many more tries have found nothing than have found mass.
constexpr Index kRidgePatience = 4;
// So many of the heaviest draws are set aside in judging whether the bulk has been seen.
constexpr Index kStrayDraws = 20;
// Where the target has walls, a place is tried at so many draws.
constexpr Index kDrawsAtWall = 64;

// The directions in which a law is longest, in its own standard coordinates: beside the frame's
// law, and beside the spread of each of the user's coordinates.
std::vector<Vector> long_axes(const Matrix& factor, const Matrix& natural) {
  const Matrix seen = cross(natural, factor);
  const Vector spread = squared_row_norms(seen).cwiseSqrt();
  std::vector<Vector> axes;
  for (const Matrix& root : {scale_rows(seen, spread.cwiseInverse()), factor}) {
    const Vector axis = spectrum(gram(root)).vectors.rightCols(1);
    if (axes.empty() || std::abs(axis.dot(axes.front())) < 0.9) axes.push_back(axis);
  }
  return axes;
}

// What is remembered from one walk to the next.
struct RidgeMemory {
  // The laws from the curvature at each place, and how many of them have been traced from.
  std::vector<Finding> measured;
  std::size_t traced = 0;
  // The heights of the points that have been started from, which serve to tell them apart.
  std::set<double> starts;
  Index misses = 0;
  // The share of the target that has been found beyond the mixture.
  double share = 0;
};

// One visit to the ridges, between two rounds.
class RidgeWalk {
 public:
  RidgeWalk(Knowledge& known, Oracle oracle, RidgeMemory& memory)
      : known_(known), oracle_(std::move(oracle)), memory_(memory) {
    const Vector log_target = known.log_target();
    const Vector log_weight = log_target - known.pool.log_count;
    log_total_ = log_sum(log_weight);
    typical_ = normalised_weights(log_weight).dot(log_target.cwiseMax(-1e300));
    const auto d = static_cast<double>(known.dim());
    crest_ = typical_ + d / 2;
    floor_ = typical_ - kFloorDepth - std::sqrt(2 * d);
  }

  // Once a ridge is known, the draws are looked through too, and a smaller fault is enough.
  void follow_strays() {
    Trail high = known_.findings.trail.above(floor_);
    if (known_.has_ridges) {
      const Trail drawn = Trail{known_.pool.u, known_.log_target()}.above(floor_);
      append_rows(high.points, drawn.points);
      append_rows(high.log_density, drawn.log_density);
    }
    if (high.points.rows() == 0) return;
    const double excess = known_.has_ridges ? kRidgeExcess - 2 : kRidgeExcess;
    // A point far above the usual crest is in the neck of a funnel, where there is no mass.
    // One that the mixture misses by far is in a place of its own.
    Vector log_cover = fitted_at(high.points);
    Vector promise(log_cover.size());
    for (Index i = 0; i < promise.size(); ++i) {
      const double height = high.log_density[i];
      promise[i] = std::clamp(height - log_cover[i], 0.0, 30.0) / 5 - std::abs(height - crest_);
    }
    while (memory_.misses < kRidgePatience && can_measure()) {
      for (Index i = 0; i < promise.size(); ++i)
        promise[i] = high.log_density[i] > log_cover[i] + excess ? promise[i] : -kInf;
      Index best = 0;
      if (promise.maxCoeff(&best) == -kInf) break;
      promise[best] = -kInf;
      const double height = high.log_density[best];
      if (!memory_.starts.insert(height).second) continue;
      const Vector start = high.points.row(best).transpose();
      const std::size_t before = memory_.measured.size();
      const bool is_new = measure({start, nearest_factor(start), height}, true);
      memory_.misses +=
          is_new && memory_.measured.back().log_mass > log_total_ + kWorthwhileShare ? -2 : 1;
      log_cover = log_add_each(log_cover, measured_at(high.points, before));
    }
  }

  // Goes on through places that the mixture covers, to those beyond them. Until it has found one it
  // spends only `patience`.
  void trace(Index patience) {
    const Index least = oracle_.allowance() - patience;
    for (; memory_.traced < memory_.measured.size() && can_measure() &&
           (known_.has_ridges || oracle_.allowance() > least);
         ++memory_.traced) {
      const Finding from = memory_.measured[memory_.traced];
      if (from.log_mass < log_total_ + kLeastRidgeShare + 2) continue;
      const Matrix factor = from.law->shape()->factor();
      for (const Vector& axis : long_axes(factor, known_.frame.natural_coordinates())) {
        for (const double way : {1, -1}) step_along(from, way * axis);
      }
    }
  }

 private:
  bool can_measure() const { return oracle_.affords(climb_cost(known_.dim())); }

  // The height of the target as one measured law has it.
  static double predicted(const Finding& own, const Vector& point) {
    return own.law->log_density_of(point.transpose())[0] + own.log_mass;
  }

  // Measures the first crest that way which the measured laws do not account for.
  void step_along(const Finding& from, const Vector& axis) {
    const Index d = axis.size();
    const Matrix factor = from.law->shape()->factor();
    std::vector<Mode> one = {{from.point, product(factor, basis_from(axis).rightCols(d - 1))}};
    Mode& crest = one.front();
    Vector step = product(factor, kTraceStep * axis);
    for (int stride = 0; stride < 4 && can_measure(); ++stride) {
      // A step that leaves a bending ridge far behind is shortened, so that the way back is easy.
      const Vector last = crest.centre;
      const double height = std::max(crest.log_density, predicted(from, last));
      for (int cut = 0; cut < 5; ++cut, step *= 0.7) {
        crest.centre = last + step;
        crest.log_density = oracle_.at(crest.centre);
        if (crest.log_density > height - kFarthestFall) break;
      }
      if (d > 1 && crest.log_density > -kInf)
        ascend(oracle_, one, {4, 0, oracle_.noise() == 0, 0.2});
      if (!(crest.log_density > floor_)) return;
      const double cover = measured_at(crest.centre.transpose(), 0)[0];
      if (crest.log_density > cover + kTraceExcess) {
        measure({crest.centre, factor, crest.log_density}, !crest.is_peak);
        return;
      }
      // Another law has taken over.
      if (predicted(from, crest.centre) < cover - 1) return;
      step = 0.6 * (crest.centre - from.point);
    }
  }

  // The log of the target as the mixture has it, and as the laws measured from `first` on have it.
  Vector fitted_at(const Matrix& points) const {
    return known_.fitted->log_density_of(points).array() + log_total_;
  }
  Vector measured_at(const Matrix& points, std::size_t first) const {
    Vector out = Vector::Constant(points.rows(), -kInf);
    for (std::size_t k = first; k < memory_.measured.size(); ++k) {
      const Finding& own = memory_.measured[k];
      out = log_add_each(out, own.law->log_density_of(points).array() + own.log_mass);
    }
    return out;
  }

  // A ridge turns little by little, so the nearest law gives the best first guess at its shape.
  Matrix nearest_factor(const Vector& point) const {
    Matrix factor = Matrix::Identity(point.size(), point.size());
    double highest = -kInf;
    for (const Finding& measured : memory_.measured) {
      const double own = measured.law->log_density_of(point.transpose())[0];
      if (!(own > highest)) continue;
      highest = own;
      factor = measured.law->shape()->factor();
    }
    return factor;
  }

  // The curvature knows nothing of walls, so its law may lie beyond them, or over what is covered.
  // This is the share of the law's draws at which the mixture does underrate the target.
  double uncovered_share(const Law& law) {
    Matrix points(kDrawsAtWall, known_.dim());
    Source source = Source::sobol(memory_.measured.size(), 0);
    law.draw(source, points);
    return indicator_above(oracle_(points) - fitted_at(points), kTraceExcess).mean();
  }

  // Returns whether the curvature at the point made a new finding.
  bool measure(const Mode& point, bool may_move) {
    const Mode local = local_curvature(oracle_, point, may_move);
    if (!std::isfinite(local.log_mass) || !local.factor.allFinite()) return false;
    const Matrix centre = local.centre.transpose();
    const double cover = log_add(fitted_at(centre)[0], measured_at(centre, first_)[0]);
    const double log_mass = local.log_mass + static_cast<double>(known_.dim()) * kLogTwoPi / 2;
    // High ground that the mixture has no notion of, is a region of its own.
    // The curvature at one point of it says little of its mass.
    const bool is_separate = !known_.has_ridges && local.log_density > cover + kSeparateExcess &&
                             local.log_density > typical_ - kFloorDepth / 2 &&
                             local.log_density < crest_ + kFloorDepth / 2;
    memory_.measured.push_back({local.centre, normal_from_factor(local.centre, local.factor),
                                log_mass, true, is_separate});
    const double excess = known_.has_ridges ? 1 : kRidgeExcess - 2;
    const double least = log_total_ + (is_separate ? 2 : 1) * kLeastRidgeShare;
    if (local.log_density < cover + excess || log_mass < least) return false;
    Finding found = memory_.measured.back();
    if (!is_separate && known_.pool.has_left_out(kZerosAtEdges) && oracle_.affords(kDrawsAtWall)) {
      found.log_mass += std::log(uncovered_share(*found.law));
      if (found.log_mass < least) return false;
    }
    memory_.share += std::exp(found.log_mass - log_total_);
    if (is_separate) found.log_mass = std::max(found.log_mass, log_total_ + kSeparateShare);
    known_.findings.add(std::move(found));
    known_.has_ridges = memory_.share > kRidgeShare;
    return true;
  }

  Knowledge& known_;
  Oracle oracle_;
  RidgeMemory& memory_;
  // The first law of this walk's own. The mixture has taken in the earlier ones.
  std::size_t first_ = memory_.measured.size();
  double log_total_;
  // The usual height of a draw and of a crest, and the least that is worth a look.
  double typical_;
  double crest_;
  double floor_;
};

// The effective size of the pool without its few heaviest draws, which are the very sign of a
// ridge.
double bulk_ess(const Knowledge& known) {
  if (known.pool.size() <= kStrayDraws) return 0;
  const Vector weight = normalised_weights(known.log_target() - known.pool.log_count);
  const double cap = weight[largest_rows(weight, kStrayDraws).back()];
  return cap > 0 ? effective_size(weight.cwiseMin(cap) / cap) : 0;
}

class Ridges final : public Explorer {
  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (--rounds_to_wait_ > 0 || !known.fitted || known.has_edges() ||
        known.dim() > kMostForCurvature ||
        bulk_ess(known) < static_cast<double>(ample_size(known.dim())))
      return;
    const std::vector<Finding>& places = known.findings.places();
    const std::size_t before = places.size();
    const bool is_first = !std::exchange(has_walked_, true);
    for (std::size_t k = 0; is_first && k < before; ++k) {
      if (places[k].source != Finding::Source::kProposal) memory_.measured.push_back(places[k]);
    }
    RidgeWalk walk(known, evaluator.target((budget.limit() - budget.spent()) / 3), memory_);
    walk.follow_strays();
    // A fit that is all but exact leaves no sign of a ridge.
    const bool is_suspect = is_first && known.second_moment > kGoodFit;
    walk.trace(is_suspect ? budget.grant(kTraceParts) : 0);
    if (places.size() == before) return;
    if (known.has_ridges) budget.allow_for_search();
    // What was found is tried, and then fitted, before it is judged.
    rounds_to_wait_ = 2;
  }

  RidgeMemory memory_;
  Index rounds_to_wait_ = kRoundsForWarps;
  bool has_walked_ = false;
};

}  // namespace

ExplorerPtr ridges() { return std::make_unique<Ridges>(); }

}  // namespace convexis
