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
// A hub stands above the median coordinate by a factor in this range, the more the more there are.
constexpr double kLeastProminence = 3;
constexpr double kMostProminence = 8;
// Those that have this share of the highest influence are taken together.
constexpr double kPeerShare = 0.3;
// A later hub must have this many times the influence that an average coordinate has on itself.
constexpr double kOverOwnSkew = 4;
constexpr double kLeastInfluence = 1e-4;
// Among the mass, a slope is about 1 for each scale.
constexpr double kNearSlope = 20;
constexpr int kMostApproaches = 10;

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
};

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
          skew.cwiseAbs2(), gradients.row(0)};
}

}  // namespace

bool approach_mass(Oracle& oracle, HubSearch& search) {
  int round = 0;
  for (; round < kMostApproaches && search.scale.size() > 0; ++round) {
    const Vector slope = gradients_at_rows(oracle, search.point.transpose(), search.scale).row(0);
    if (!(slope.cwiseAbs2().mean() > kNearSlope * kNearSlope && slope.allFinite())) break;
    Mode top{search.point, {}, search.value};
    if (line_search(oracle, {&top}, slope.cwiseProduct(search.scale).transpose())[0] == 0) break;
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

Hubs find_hubs(Oracle& oracle, const HubSearch& search, std::uint64_t key) {
  const Index d = search.point.size();
  const auto lists = [](const Rows& rows, Index j) {
    return std::find(rows.begin(), rows.end(), j) != rows.end();
  };
  const double noise = std::pow(1e4 * rounding_of(search.value), 2);
  const double prominence =
      std::clamp(static_cast<double>(d) / 6, kLeastProminence, kMostProminence);
  Hubs out{search.known};
  for (std::uint64_t look = 0; oracle.affords(hub_cost(oracle, d)); ++look) {
    const Influence influence = measure_influence(oracle, search, out.found, child_key(key, look));
    if (!influence.on_others.allFinite()) break;
    const Rows free = rows_where(d, [&](Index j) { return !lists(out.found, j); });
    Vector of_free = take_rows(influence.on_others, free);
    const Rows order = largest_rows(of_free, size_of(free));
    const bool is_lenient = out.found.empty() || (search.is_thorough && look == 0);
    const double least_to_stay = std::max(noise, prominence * median_in_place(of_free));
    double least = std::max(
        least_to_stay, is_lenient ? 0 : kOverOwnSkew * take_rows(influence.on_itself, free).mean());
    const Index before = size_of(out.found);
    bool is_first = true;
    for (const Index place : order) {
      const Index j = free[place];
      if (lists(search.barred, j)) continue;
      const double own = influence.on_others[j];
      if (std::exchange(is_first, false)) {
        if (look == 0) out.likeliest = j;
        least = std::max(least, kPeerShare * own);
      }
      if (!(own > least) || size_of(out.found) >= std::min(kMostHubs, d / 2)) break;
      if (own * std::max(1.0, std::pow(influence.slope[j], 2)) > kLeastInfluence &&
          own > influence.on_itself[j])
        out.found.push_back(j);
    }
    if (size_of(out.found) > before) continue;
    // Some were taken only for what they do to the true hubs.
    const auto is_idle = [&](Index j) { return influence.on_others[j] < least_to_stay; };
    out.found.erase(
        std::remove_if(out.found.begin() + size_of(search.known), out.found.end(), is_idle),
        out.found.end());
    break;
  }
  return out;
}

}  // namespace convexis
