#include "core/adapt/auto/latent/differences.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace convexis {
namespace {

// In scales. A difference of values balances rounding against the third derivative.
constexpr double kStepOverRounding = 8;
constexpr double kCarefulValueStep = 0.05;
constexpr double kGradientStep = 1e-5;
constexpr double kCarefulGradientStep = 0.01;
// A measurement is repeated if the scales that it used prove wrong by this factor.
constexpr double kWrongScale = 10;
constexpr int kRemeasurements = 4;

// Returns whether the scales were near enough.
bool correct_scales(Vector& scale, const Vector& diagonal) {
  const Vector factor = (diagonal.cwiseAbs().cwiseSqrt().cwiseProduct(scale)).cwiseInverse();
  scale.array() *= factor.array().min(kWrongScale * kWrongScale).max(1e-4);
  return factor.maxCoeff() < kWrongScale && factor.minCoeff() > 1 / kWrongScale;
}

Vector diagonal_of(const Differences::Site& site) {
  return -site.sides.rowwise().sum().cwiseQuotient(site.step.cwiseAbs2());
}

}  // namespace

Differences::Differences(Oracle& oracle, Rows latent, Links links)
    : oracle_(oracle), latent_(std::move(latent)), links_(std::move(links)) {
  if (oracle.has_gradient()) choose_colours();
}

void Differences::choose_colours() {
  const Index m = size_of(latent_);
  std::vector<Rows> neighbours(m);
  for (const auto& [i, j] : links_) {
    neighbours[i].push_back(j);
    neighbours[j].push_back(i);
  }
  Vector degree(m);
  for (Index j = 0; j < m; ++j) degree[j] = static_cast<double>(neighbours[j].size());
  // With the busiest set apart, the others need about one colour more than their highest degree.
  const Rows order = largest_rows(degree, m);
  Index busy = 0;
  double least = kInf;
  for (Index count = 0; count <= m; ++count) {
    const double cost = static_cast<double>(count) + (count < m ? degree.maxCoeff() + 1 : 0);
    if (cost <= least) std::tie(least, busy) = std::pair(cost, count);
    if (count == m) break;
    degree[order[count]] = -kInf;
    for (const Index i : neighbours[order[count]]) --degree[i];
  }
  colour_.assign(m, -1);
  is_busy_.assign(m, false);
  for (colours_ = 0; colours_ < busy; ++colours_) {
    colour_[order[colours_]] = colours_;
    is_busy_[order[colours_]] = true;
  }
  Rows barred_for(m + 1, -1);
  for (Index rank = busy; rank < m; ++rank) {
    const Index j = order[rank];
    for (const Index i : neighbours[j]) {
      if (is_busy_[i]) continue;
      barred_for[colour_[i] + 1] = j;
      for (const Index second : neighbours[i]) barred_for[colour_[second] + 1] = j;
    }
    for (colour_[j] = busy; barred_for[colour_[j] + 1] == j;) ++colour_[j];
    colours_ = std::max(colours_, colour_[j] + 1);
  }
}

// Powers of 2 are added without rounding, however small they are beside the point.
void Differences::set_steps(Site& site) const {
  const double share = oracle_.has_gradient()
                           ? (site.is_careful ? kCarefulGradientStep : kGradientStep)
                           : std::max(kStepOverRounding * std::cbrt(rounding_of(site.value)),
                                      site.is_careful ? kCarefulValueStep : 0);
  site.step =
      site.scale.unaryExpr([&](double s) { return std::exp2(std::round(std::log2(share * s))); });
}

bool Differences::measure_slope(Site& site) {
  if (oracle_.has_gradient()) {
    site.slope = take_rows(oracle_.gradients(site.point.transpose()).transpose(), latent_);
    return site.slope.allFinite();
  }
  const Index m = size_of(latent_);
  for (int attempt = 0; attempt < kRemeasurements; ++attempt) {
    set_steps(site);
    const Vector values =
        values_near(oracle_, site.point, 2 * m, [&](Index k, Matrix& points, Index row) {
          points(row, latent_[k % m]) += (k < m ? 1 : -1) * site.step[k % m];
        });
    if (!values.allFinite()) return false;
    site.sides = Eigen::Map<const Matrix>(values.data(), m, 2).array() - site.value;
    if (correct_scales(site.scale, diagonal_of(site))) break;
  }
  site.slope = (site.sides.col(0) - site.sides.col(1)).cwiseQuotient(2 * site.step);
  return true;
}

Differences::Curvature Differences::by_values(const Site& site) {
  const Index count = size_of(links_);
  const Index ways = site.is_careful ? 2 : 1;
  const Vector values =
      values_near(oracle_, site.point, ways * count, [&](Index k, Matrix& points, Index row) {
        for (const Index j : {links_[k % count].first, links_[k % count].second})
          points(row, latent_[j]) += (k < count ? 1 : -1) * site.step[j];
      });
  Vector across = Vector::Zero(count);
  for (Index k = 0; k < values.size(); ++k) {
    const auto [i, j] = links_[k % count];
    const double apart = site.sides(i, k / count) + site.sides(j, k / count);
    across[k % count] += (apart - (values[k] - site.value)) /
                         (static_cast<double>(ways) * site.step[i] * site.step[j]);
  }
  return {diagonal_of(site), across};
}

Differences::Curvature Differences::by_gradients(const Site& site) {
  const Index m = size_of(latent_);
  const Index ways = site.is_careful ? 2 : 1;
  Matrix falls = Matrix::Zero(m, colours_);
  gradients_near(
      oracle_, site.point, ways * colours_,
      [&](Index k, Matrix& points, Index row) {
        for (Index j = 0; j < m; ++j) {
          if (colour_[j] == k % colours_)
            points(row, latent_[j]) += (k < colours_ ? 1 : -1) * site.step[j];
        }
      },
      [&](Index k, const Vector& moved) {
        falls.col(k % colours_) += (site.slope - take_rows(moved, latent_)) *
                                   ((k < colours_ ? 1 : -1) / static_cast<double>(ways));
      });
  const auto entry = [&](Index i, Index moved) {
    return falls(i, colour_[moved]) / site.step[moved];
  };
  Curvature out{Vector(m), Vector(size_of(links_))};
  for (Index j = 0; j < m; ++j) out.diagonal[j] = entry(j, j);
  for (Index k = 0; k < out.across.size(); ++k) {
    const auto [i, j] = links_[k];
    out.across[k] = is_busy_[i] ? entry(j, i) : entry(i, j);
  }
  return out;
}

std::optional<Differences::Curvature> Differences::curvature(Site& site) {
  for (int attempt = 1;; ++attempt) {
    if (oracle_.has_gradient()) set_steps(site);
    Curvature out = oracle_.has_gradient() ? by_gradients(site) : by_values(site);
    if (!(out.diagonal.allFinite() && out.across.allFinite())) return std::nullopt;
    if (!oracle_.has_gradient() || correct_scales(site.scale, out.diagonal) ||
        attempt == kRemeasurements)
      return out;
  }
}

}  // namespace convexis
