#include "core/adapt/auto/search/mode_set.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// In the log of the mass, below the heaviest mode: where a mode stops mattering, and where a rough
// guess at its mass is enough to pass it over.
constexpr double kMattersDepth = 9;
constexpr double kHopelessDepth = 30;
// A point must be this much above what the known modes predict, in the log, to be worth following.
constexpr double kStrayExcess = 2;
// A path that dips by less than this, in the log, does not part two modes: draws cross it.
constexpr double kShallowDip = 2;
constexpr int kPathCuts = 6;
// In the log of the mass: a separate mode as high as the heaviest starts at most this far below it.
constexpr double kLevelDepth = 3;
// A ridge has no end of points that look like modes.
constexpr Index kMostOnRidges = 8;
// A rough ascent has arrived when a step gains less than this.
constexpr double kRoughRise = 0.01;

// How far below its mode a typical point of a normal law lies, and a little more.
double typical_depth(Index dim) { return 3 + static_cast<double>(dim) / 2; }

// Ascends on the flattened surface if there is noise. Factors and heights come back unflattened.
void rough_ascent(Oracle& oracle, std::vector<Mode>& points, Index steps,
                  const std::function<bool(const Mode&)>& has_arrived) {
  const double unit = flattening(oracle);
  const auto rescale = [&](double by) {
    for (Mode& point : points) {
      point.log_density /= by;
      point.factor *= std::sqrt(by);
    }
  };
  Oracle flat = oracle.part(oracle.allowance(), unit);
  rescale(unit);
  ascend(flat, points, {steps, 0, oracle.noise() == 0, kRoughRise, [&](const Mode& point) {
                          return has_arrived({point.centre, {}, point.log_density * unit});
                        }});
  rescale(1 / unit);
}

// Whether a path joins two modes without a deep dip. Any path crosses a plane that cuts the
// straight one, so the highest point in the plane bounds the dip. The path is bent through that
// point, and its longest leg is cut next. The cuts are off centre, since a third mode may lie
// halfway.
bool are_joined(Oracle& oracle, const Mode& from, const Mode& to) {
  const Index d = to.centre.size();
  const double floor =
      std::min(to.log_density, from.log_density) - kShallowDip - 5 * oracle.noise();
  const auto is_high = [&](const Mode& top) { return top.log_density > floor; };
  // Where a ridge bends, the two modes are thin in different directions, and neither shape suits.
  const auto both = cholesky(gram(from.factor.transpose()) + gram(to.factor.transpose()));
  if (!both) return false;
  const Vector variance = squared_row_norms(*both);
  std::vector<Vector> path = {from.centre, to.centre};
  for (int count = 0; count < kPathCuts; ++count) {
    Vector lengths(size_of(path) - 1);
    for (Index k = 0; k < lengths.size(); ++k)
      lengths[k] = (path[k + 1] - path[k]).cwiseAbs2().cwiseQuotient(variance).sum();
    Index leg = 0;
    if (lengths.maxCoeff(&leg) < 1) break;
    const Vector way = path[leg + 1] - path[leg];
    const Vector along = cross(*both, way.cwiseQuotient(variance)).normalized();
    const Vector point = path[leg] + 0.43 * way;
    std::vector<Mode> cut = {
        {point, product(*both, basis_from(along).rightCols(d - 1)), oracle.at(point)}};
    if (d > 1 && cut[0].log_density > -kInf && !is_high(cut[0]))
      rough_ascent(oracle, cut, 6 + d, is_high);
    if (!is_high(cut[0])) return false;
    path.insert(path.begin() + leg + 1, cut[0].centre);
  }
  return true;
}

}  // namespace

Vector ModeSet::distances(const KnownMode& known, const Matrix& points) {
  return squared_row_norms(product(minus_row(points, known.mode.centre), known.whitening));
}

const KnownMode& ModeSet::heaviest() const {
  return *std::max_element(
      modes_.begin(), modes_.end(),
      [](const KnownMode& a, const KnownMode& b) { return a.mode.log_mass < b.mode.log_mass; });
}

bool ModeSet::matters(const Mode& mode) const {
  if (empty()) return true;
  // On a ridge Laplace's approximation can be far too low, so a like height counts too.
  const Mode& top = heaviest().mode;
  return mode.log_mass > top.log_mass - kMattersDepth ||
         std::abs(mode.log_density - top.log_density) < kShallowDip;
}

double ModeSet::likely_log_mass(const KnownMode& known) const {
  const Mode& top = heaviest().mode;
  const bool is_level = std::abs(known.mode.log_density - top.log_density) < kShallowDip;
  return std::max(known.mode.log_mass,
                  is_level && known.is_separate ? top.log_mass - kLevelDepth : -kInf);
}

Index ModeSet::found_once() const {
  return std::count_if(modes_.begin(), modes_.end(), [this](const KnownMode& known) {
    return known.visits == 1 && known.is_separate && !known.is_given && matters(known.mode);
  });
}

double ModeSet::novelty() const {
  return static_cast<double>(found_once()) / static_cast<double>(starts_ + 1);
}

std::vector<bool> ModeSet::strays(const Matrix& points, const Vector& log_density) const {
  Vector expected = Vector::Constant(points.rows(), -kInf);
  for (const KnownMode& known : modes_) {
    const Vector distance = distances(known, points);
    // Far out, a small error in the curvature is a large one in the height.
    for (Index i = 0; i < points.rows(); ++i)
      expected[i] = std::max(expected[i], known.mode.log_density - 0.999 * distance[i] / 2);
  }
  std::vector<bool> out(points.rows());
  for (Index i = 0; i < points.rows(); ++i) out[i] = log_density[i] > expected[i] + kStrayExcess;
  return out;
}

Index ModeSet::home_of(const Mode& point) const {
  const double depth = typical_depth(point.centre.size());
  for (Index k = 0; k < size_of(modes_); ++k) {
    const double distance = distances(modes_[k], point.centre.transpose())[0];
    const double fall = modes_[k].mode.log_density - point.log_density;
    // Higher than the mode's own curvature allows, it may be a narrow peak on the mode's flank.
    if (distance < depth && fall < 2 * depth && fall > distance / 2 - kStrayExcess) return k;
  }
  return -1;
}

bool ModeSet::revisit(const Mode& point, bool is_given) {
  const Index home = home_of(point);
  if (home < 0) return false;
  ++modes_[home].visits;
  modes_[home].is_given = modes_[home].is_given || is_given;
  return true;
}

void ModeSet::add(Mode mode, bool is_given, bool is_separate) {
  if (!std::isfinite(mode.log_mass) || !mode.factor.allFinite()) return;
  Matrix whitening = invert(mode.factor).transpose();
  // The first mode is bound to be new, so that says nothing of others.
  modes_.push_back({std::move(mode), std::move(whitening), empty() ? 2 : 1, is_given, is_separate});
}

double ModeSet::common_distance(const Vector& point, const KnownMode& known) const {
  return (point - known.mode.centre)
      .cwiseAbs2()
      .cwiseQuotient(squared_row_norms(heaviest().mode.factor))
      .sum();
}

const KnownMode& ModeSet::nearest_to(const Vector& point, bool by_own_shape) const {
  const KnownMode* nearest = &heaviest();
  double least = kInf;
  for (const KnownMode& known : modes_) {
    const double distance =
        by_own_shape ? distances(known, point.transpose())[0] : common_distance(point, known);
    if (!(distance < least) || !matters(known.mode)) continue;
    least = distance;
    nearest = &known;
  }
  return *nearest;
}

bool ModeSet::is_behind_valley(Oracle& oracle, const Mode& point) const {
  const Vector way = nearest_to(point.centre, true).mode.centre - point.centre;
  const Vector parts = (Vector(3) << 0.15, 0.4, 0.7).finished();
  if (!oracle.affords(parts.size())) return true;
  const Vector path = oracle(plus_row(product(parts, way.transpose()), point.centre));
  double highest = point.log_density;
  for (Index k = 0; k < path.size(); ++k) {
    if (path[k] < highest - 1 - 5 * oracle.noise()) return true;
    highest = std::max(highest, path[k]);
  }
  return false;
}

// By its own shape a wide mode is near to everything, so the nearest in common units comes first.
bool ModeSet::is_joined(Oracle& oracle, const Mode& mode) const {
  if (empty()) return false;
  const Mode& first = nearest_to(mode.centre, false).mode;
  const Mode& second = nearest_to(mode.centre, true).mode;
  return are_joined(oracle, first, mode) || (&second != &first && are_joined(oracle, second, mode));
}

void ModeSet::climb_from(Oracle& oracle, const Mode& start, Index reserve, bool is_given) {
  Mode mode = climb(oracle, start, reserve, correlations_);
  ++starts_;
  if (revisit(mode, is_given)) return;
  const bool is_separate = !is_joined(oracle, mode);
  add(std::move(mode), is_given, is_separate);
}

// Returns whether the point led to a new, separate mode that matters.
bool ModeSet::settle(Oracle& oracle, Mode point, Index patience, bool is_given) {
  if (revisit(point, is_given)) return false;
  const Index d = point.centre.size();
  point.log_mass = point.log_density + log_determinant(point.factor);
  const Mode top = empty() ? Mode() : heaviest().mode;
  const double rough_mass =
      std::max(point.log_mass, point.log_density + top.log_mass - top.log_density);
  if (!is_given && rough_mass < top.log_mass - kHopelessDepth - static_cast<double>(d))
    return false;
  // One that was still rising, with no valley ahead, was on its way to a known mode.
  if (!is_given && !point.is_peak && point.log_density < top.log_density &&
      !is_behind_valley(oracle, point))
    return false;
  if (!oracle.affords(3 * step_cost(d, false))) {
    const bool is_high = point.log_density > top.log_density - typical_depth(d);
    has_loose_end_ = has_loose_end_ || is_high;
    if (is_given) add(std::move(point), true);
    return false;
  }
  const bool is_promising = point.is_peak || point.log_density > top.log_density - typical_depth(d);
  Oracle own = oracle.part(
      std::min(is_promising ? 5 * climb_cost(d) : patience / 2, 3 * oracle.allowance() / 4));
  Mode mode = climb(own, std::move(point), 0, correlations_);
  if (revisit(mode, is_given) || !(mode.is_peak || is_given || matters(mode))) return false;
  const bool is_new = matters(mode);
  const bool is_separate = !mode.is_in_funnel && (!is_new || !is_joined(oracle, mode));
  const auto on_ridges = std::count_if(modes_.begin(), modes_.end(),
                                       [](const KnownMode& known) { return !known.is_separate; });
  if (is_given || is_separate || (!mode.is_in_funnel && on_ridges < kMostOnRidges))
    add(std::move(mode), is_given, is_separate);
  return is_new && is_separate;
}

Index ModeSet::follow(Oracle& oracle, std::vector<Mode> starts, Index patience, bool are_given) {
  if (starts.empty()) return 0;
  const Index d = starts.front().centre.size();
  // The curvature of at least one new mode must remain affordable.
  Oracle rough =
      oracle.part(std::min(std::max(2 * patience / 3, 4 * step_cost(d, false)),
                           std::max(oracle.allowance() - climb_cost(d), oracle.allowance() / 2)));
  rough_ascent(rough, starts, 15 + d, [this](const Mode& point) { return home_of(point) >= 0; });
  std::stable_sort(starts.begin(), starts.end(),
                   [](const Mode& a, const Mode& b) { return a.log_density > b.log_density; });
  Index fresh = 0;
  Index wasted = 0;
  std::vector<Mode> passed_over;
  for (Mode& point : starts) {
    // One that was still rising is most often on a ridge, and on its slow way to a known mode.
    if (!are_given && wasted > patience / (point.is_peak ? 3 : 8) && home_of(point) < 0) {
      passed_over.push_back(std::move(point));
      continue;
    }
    ++starts_;
    const Index before = oracle.allowance();
    const bool is_new = settle(oracle, std::move(point), patience, are_given);
    fresh += is_new ? 1 : 0;
    wasted += is_new ? 0 : before - oracle.allowance();
  }
  return fresh + settle_farthest(oracle, std::move(passed_over), patience);
}

// A ridge can use up the patience with points that lead nowhere. Ground as high as a known mode's
// may still be apart from all of them, and the likeliest such point is the farthest.
Index ModeSet::settle_farthest(Oracle& oracle, std::vector<Mode> points, Index patience) {
  Index fresh = 0;
  for (; !empty(); ++fresh) {
    Mode* farthest = nullptr;
    double most = 0;
    for (Mode& point : points) {
      if (point.log_density < heaviest().mode.log_density - kShallowDip) continue;
      const double distance = common_distance(point.centre, nearest_to(point.centre, false));
      if (!(distance > most)) continue;
      most = distance;
      farthest = &point;
    }
    if (farthest == nullptr || is_joined(oracle, *farthest)) break;
    ++starts_;
    if (!settle(oracle, std::exchange(*farthest, {}), patience, false)) break;
  }
  return fresh;
}

}  // namespace convexis
