// For random directions a and b, the third derivative T(a, b, i) has a mean square equal to the sum
// of the squares of T(j, k, i). So a few gradients tell how much each coordinate i changes the
// whole curvature.
#include "core/adapt/auto/latent/hubs.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/search/ascent.h"
#include "core/numerics/sparse_normal.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kHubDirections = 6;
constexpr Index kDirectionPairs = kHubDirections * (kHubDirections - 1) / 2;
// In scales: the length of a direction in each coordinate, and the step of a difference.
constexpr double kDirectionLength = 0.3;
constexpr double kDifferenceStep = 0.03;
constexpr Index kMostHubs = 12;
// A prominent coordinate has this many times the median influence. Among few, a smaller factor is
// notable, and proves a hierarchy if holding such coordinates leaves only this share of the total.
constexpr double kProminence = 8;
constexpr double kCoordinatesPerNotability = 10;
constexpr double kLeastNotability = 1.5;
constexpr double kLeftByHubs = 0.1;
// Those that have this share of the highest influence are taken together.
constexpr double kPeerShare = 0.3;
// A later hub must have this many times the influence that an average coordinate has on itself.
constexpr double kOverOwnSkew = 4;
constexpr double kLeastInfluence = 1e-4;
// Among the mass, a slope is about 1 for each scale.
constexpr double kNearSlope = 20;
// Only the steep coordinates move, since a flat one would go far for little.
constexpr double kSteepShare = 0.1;
constexpr int kMostApproaches = 15;
// A bend takes two directions. Influence is oblique if so many directions leave out this share of
// what as many coordinates do. It counts from this share of the first total.
constexpr Index kObliqueDirections = 4;
constexpr double kLeftByDirections = 0.02;
constexpr double kLeastOblique = 1e-3;

// In units of the scales.
Matrix gradients_at_rows(Oracle& oracle, const Matrix& points, const Vector& scale) {
  if (oracle.has_gradient()) return scale_columns(oracle.gradients(points), scale);
  const Index d = scale.size();
  Matrix out(points.rows(), d);
  for (Index i = 0; i < points.rows(); ++i) {
    const Vector values =
        values_near(oracle, points.row(i), d + 1, [&](Index j, Matrix& moved, Index row) {
          if (j < d) moved(row, j) += kDifferenceStep * scale[j];
        });
    out.row(i) = (values.head(d).array() - values[d]) / kDifferenceStep;
  }
  return out;
}

// Sums of squared third derivatives, in units of the scales.
struct Influence {
  Vector on_others;
  Vector on_itself;
  // Far from the mass, a hub's scale is tiny beside the way that it has to go, which is its slope.
  Vector slope;
  bool is_oblique;
};

// Whether the third derivatives, with a column for each coordinate, lie along a few directions that
// are not coordinates.
bool lies_obliquely(Matrix third, const Rows& fixed) {
  for (const Index j : fixed) third.col(j).setZero();
  if (!third.allFinite() || third.cols() - size_of(fixed) < 2 * kObliqueDirections) return false;
  const Vector by_direction = spectrum(gram(third.transpose())).values;
  Vector by_coordinate = third.colwise().squaredNorm();
  for (const Index j : largest_rows(by_coordinate, kObliqueDirections)) by_coordinate[j] = 0;
  return by_direction.head(kDirectionPairs - kObliqueDirections).cwiseAbs().sum() <
         kLeftByDirections * by_coordinate.sum();
}

Influence measure_influence(Oracle& oracle, const HubSearch& search, const Rows& fixed,
                            std::uint64_t key) {
  const Index d = search.point.size();
  Matrix signs(kHubDirections, d);
  Source::independent(key).normal(signs);
  signs = signs.cwiseSign();
  for (const Index j : fixed) signs.col(j).setZero();
  Matrix moves = Matrix::Zero(1, d);
  append_rows(moves, signs);
  Links pairs;
  for (Index a = 0; a < kHubDirections; ++a) {
    for (Index b = 0; b < a; ++b) {
      pairs.emplace_back(a, b);
      append_rows(moves, signs.row(a) + signs.row(b));
    }
  }
  const Matrix gradients = gradients_at_rows(
      oracle, plus_row(scale_columns(moves, kDirectionLength * search.scale), search.point),
      search.scale);
  Matrix third(kDirectionPairs, d);
  Matrix own(kDirectionPairs, d);
  for (Index k = 0; k < kDirectionPairs; ++k) {
    const auto [a, b] = pairs[k];
    third.row(k) = (gradients.row(1 + kHubDirections + k) - gradients.row(1 + a) -
                    gradients.row(1 + b) + gradients.row(0)) /
                   (kDirectionLength * kDirectionLength);
    own.row(k) = signs.row(a).cwiseProduct(signs.row(b));
  }
  const Vector skew = third.cwiseProduct(own).colwise().mean();
  return {(third - scale_columns(own, skew)).colwise().squaredNorm() / (kDirectionPairs - 1),
          skew.cwiseAbs2(), gradients.row(0), lies_obliquely(third, fixed)};
}

// What one measurement says of the coordinates that are not held fixed.
struct Look {
  Look(const Influence& measured, const HubSearch& search, const Rows& fixed)
      : influence(measured) {
    const Index d = search.point.size();
    const auto lists = [](const Rows& rows, Index j) {
      return std::find(rows.begin(), rows.end(), j) != rows.end();
    };
    const Rows free = rows_where(d, [&](Index j) { return !lists(fixed, j); });
    Vector of_free = take_rows(influence.on_others, free);
    for (const Index place : largest_rows(of_free, size_of(free))) {
      if (!lists(search.barred, free[place])) candidates.push_back(free[place]);
    }
    own_skew = take_rows(influence.on_itself, free).mean();
    total = of_free.sum() + own_skew * static_cast<double>(free.size());
    const double noise = std::pow(1e4 * rounding_of(search.value), 2);
    const double median = median_in_place(of_free);
    prominent = std::max(noise, kProminence * median);
    notable = std::clamp(static_cast<double>(d) / kCoordinatesPerNotability, kLeastNotability,
                         kProminence) *
                  median +
              noise;
  }

  // The most influential, if it is notable, and its peers if they are prominent. Unless this is to
  // be lenient, they must do more harm than the skew of an average coordinate.
  Rows picks(bool is_lenient) const {
    Rows out;
    for (const Index j : candidates) {
      const double own = influence.on_others[j];
      const double least = out.empty()
                               ? notable
                               : std::max(prominent, kPeerShare * influence.on_others[out.front()]);
      if (!(own > least && (is_lenient || own > kOverOwnSkew * own_skew))) break;
      if (!is_lenient || own * std::max(1.0, std::pow(influence.slope[j], 2)) > kLeastInfluence)
        out.push_back(j);
    }
    return out;
  }

  const Influence& influence;
  // The most influential first.
  Rows candidates;
  double own_skew;
  double total;
  // Two levels of influence.
  double notable;
  double prominent;
};

}  // namespace

bool approach_mass(Oracle& oracle, HubSearch& search) {
  int round = 0;
  for (; round < kMostApproaches && search.scale.size() > 0; ++round) {
    const Vector slope = gradients_at_rows(oracle, search.point.transpose(), search.scale).row(0);
    if (!(slope.cwiseAbs2().mean() > kNearSlope * kNearSlope && slope.allFinite())) break;
    Mode top{search.point, {}, search.value};
    const Vector is_steep =
        indicator_above(slope.cwiseAbs(), kSteepShare * slope.cwiseAbs().maxCoeff());
    const Vector step = slope.cwiseProduct(search.scale).cwiseProduct(is_steep);
    if (line_search(oracle, {&top}, step.transpose())[0] == 0) break;
    Vector scale = coordinate_scales(oracle, top.centre, top.log_density);
    if (scale.size() == 0) break;
    search.point = std::move(top.centre);
    search.value = top.log_density;
    search.scale = std::move(scale);
  }
  return round > 0;
}

Index hub_cost(const Oracle& oracle, Index dim) {
  return (1 + kHubDirections + kDirectionPairs) * (oracle.has_gradient() ? 1 : dim + 1);
}

// The most influential coordinates are held fixed in turn, until none stands out. With few
// coordinates no hub stands out by much, but holding them all leaves little influence.
Hubs find_hubs(Oracle& oracle, const HubSearch& search, std::uint64_t key) {
  const Index d = search.point.size();
  Hubs out{search.known};
  bool are_evident = !search.known.empty();
  double first_total = 0;
  for (std::uint64_t count = 0; oracle.affords(hub_cost(oracle, d)); ++count) {
    const Influence influence = measure_influence(oracle, search, out.found, child_key(key, count));
    if (!influence.on_others.allFinite()) break;
    const Look look(influence, search, out.found);
    if (count == 0) first_total = look.total;
    if (count == 0 && !look.candidates.empty()) out.likeliest = look.candidates.front();
    const Rows picks = look.picks(out.found.empty() || (search.is_thorough && count == 0));
    const Index room = std::min(kMostHubs, d / 3) - size_of(out.found);
    if (!picks.empty() && room > 0) {
      are_evident = are_evident || influence.on_others[picks.front()] > look.prominent;
      out.found.insert(out.found.end(), picks.begin(),
                       picks.begin() + std::min(room, size_of(picks)));
      continue;
    }
    are_evident = are_evident || look.total < kLeftByHubs * first_total;
    // A bend along no single parameter makes some stand out by chance, and goes on in the rest.
    if (influence.is_oblique && look.total > kLeastOblique * first_total)
      are_evident = !search.known.empty();
    // Some were taken only for what they do to the true hubs.
    const auto is_idle = [&](Index j) { return influence.on_others[j] < look.notable; };
    out.found.erase(
        std::remove_if(out.found.begin() + size_of(search.known), out.found.end(), is_idle),
        out.found.end());
    break;
  }
  if (!are_evident) out.found.clear();
  return out;
}

}  // namespace convexis
