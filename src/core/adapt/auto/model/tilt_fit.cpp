#include "core/adapt/auto/model/tilt_fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/model/alike.h"
#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/model/thinning.h"
#include "core/laws/product.h"
#include "core/laws/univariate.h"
#include "core/numerics/least_squares.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A coordinate's cells have this many edges, which end at this distance from 0.
constexpr Index kGridEdges = 253;
constexpr double kGridReach = 7.875;
constexpr double kSlopeSteps = 512;

bool flatten(const LawPtr& law, std::vector<LawPtr>& factors) {
  if (const auto* both = dynamic_cast<const Product*>(law.get())) {
    return std::all_of(both->factors().begin(), both->factors().end(),
                       [&](const LawPtr& factor) { return flatten(factor, factors); });
  }
  factors.push_back(law);
  return law->dim() == 1 && law->latent_dim() == 1;
}

Vector transported(const Law& law, const Vector& u) {
  Vector x(u.size());
  Vector unused = Vector::Zero(u.size());
  law.transport(u, x, unused);
  return x;
}

// Where a discrete law's staircase first steps within each interval of the grid.
Vector steps_within(const Law& law, const Vector& grid) {
  const Index n = grid.size() - 1;
  const Vector x = transported(law, grid);
  const Rows stepping = rows_where(n, [&](Index i) { return x[i + 1] > x[i]; });
  const Vector low = take_rows(grid, stepping);
  const Vector level = take_rows(x, stepping);
  const auto has_stepped = [&](const Vector& u) -> Vector {
    return indicator_above(transported(law, u) - level, 0).array() - 0.5;
  };
  return bisect(has_stepped, {low, low.array() + (grid[1] - grid[0])}, 40).low;
}

// The tilt at which an increasing function is 0. None steeper than 16 is ever of use.
double tilt_where(const std::function<double(double)>& rising) {
  return bisect(rising, -16, 16, 15).middle()[0];
}

// Beyond the grid a statistic stands still while the score goes on, so such points would bend the
// line.
Line line_within_grid(const Matrix& u, const Matrix& statistics, const Vector& score) {
  if (score.size() == 0) return {};
  const Vector reach = u.cwiseAbs().rowwise().maxCoeff();
  const Rows inside = rows_where(u.rows(), [&](Index i) { return reach[i] < kGridReach; });
  return fit_line(take_rows(statistics, inside), take_rows(score, inside));
}

}  // namespace

Tilter::Tilter(const LawPtr& nominal) {
  const auto* normal = dynamic_cast<const Elliptical*>(nominal.get());
  if (normal != nullptr && normal->is_normal() && normal->dim() > 2 && normal->dim() <= 200) {
    squares_ = true;
    coordinates_.assign(normal->dim(), tabulate(nullptr));
    return;
  }
  std::vector<LawPtr> factors;
  const auto is_univariate = [](const LawPtr& law) {
    return dynamic_cast<const Univariate*>(law.get()) != nullptr;
  };
  if (!nominal || !flatten(nominal, factors) || factors.size() < 2 ||
      std::none_of(factors.begin(), factors.end(), is_univariate)) {
    return;
  }
  for (std::size_t j = 0; j < factors.size(); ++j) {
    const bool repeats = j > 0 && factors[j] == factors[j - 1];
    coordinates_.push_back(repeats ? coordinates_.back() : tabulate(factors[j].get()));
    coordinates_.back().repeats = repeats;
  }
}

Tilter::Coordinate Tilter::tabulate(const Law* law) {
  Vector edges = Vector::LinSpaced(kGridEdges, -kGridReach, kGridReach);
  const auto* own = dynamic_cast<const Univariate*>(law);
  if (own != nullptr && own->is_discrete()) edges = steps_within(*law, edges);
  const Index n = edges.size();
  Vector middles = Vector::Zero(n + 1);
  if (n > 0) {
    middles << edges[0] - 0.06, (edges.head(n - 1) + edges.tail(n - 1)) / 2, edges[n - 1] + 0.06;
  }
  Coordinate c{
      Cells(edges), law != nullptr ? transported(*law, middles) : Vector(middles.cwiseAbs2()), {}};
  c.log_mass = log_of(c.cells.mass);
  c.mean = c.cells.mass.dot(c.statistic);
  c.statistic.array() -= c.mean;
  c.sd = std::sqrt(c.cells.mass.dot(c.statistic.cwiseAbs2()));
  c.statistic = c.sd > 0 && std::isfinite(c.sd) ? Vector(c.statistic / c.sd) : Vector::Zero(n + 1);
  return c;
}

std::pair<double, double> Tilter::moments(Index j, double theta) const {
  const Coordinate& c = coordinates_[j];
  const Vector log_share = c.log_mass + theta * c.statistic;
  Vector share = exp_of(log_share, log_share.maxCoeff());
  share /= share.sum();
  const double mean = share.dot(c.statistic);
  return {mean, share.dot((c.statistic.array() - mean).square().matrix())};
}

bool Tilter::piles_up(Index j, double theta) const {
  const Coordinate& c = coordinates_[j];
  const Vector log_share = c.log_mass + theta * c.statistic;
  const Index n = log_share.size();
  // A discrete law has few cells. The outermost ones are wider than the rest.
  return n > 100 && (log_share[n - 2] > log_share[n - 3] || log_share[1] > log_share[2]);
}

Matrix Tilter::statistics_of(const Matrix& u) const {
  Matrix statistics(u.rows(), u.cols());
  for (Index j = 0; j < u.cols(); ++j) {
    const Coordinate& c = coordinates_[j];
    c.cells.locator.each(u.col(j).data(), u.rows(),
                         [&](Index i, Index k) { statistics(i, j) = c.statistic[k]; });
  }
  return statistics;
}

Vector Tilter::reaching(const Vector& slope, double wanted) const {
  return slope * tilt_where([&](double t) {
           double mean = 0;
           double own = 0;
           for (Index j = 0; j < slope.size(); ++j) {
             if (j == 0 || slope[j] != slope[j - 1] || !coordinates_[j].repeats)
               own = slope[j] * moments(j, t * slope[j]).first;
             mean += own;
           }
           return mean - wanted;
         });
}

std::optional<Vector> Tilter::bounded_reaching(const Vector& slope, double wanted) const {
  const double top = slope.cwiseAbs().maxCoeff();
  const Vector theta = reaching(slope / top, wanted / top);
  for (Index j = 0; j < theta.size(); ++j) {
    if (!std::isfinite(theta[j]) || piles_up(j, theta[j])) return std::nullopt;
  }
  return theta;
}

Vector Tilter::means() const {
  Vector out(size_of(coordinates_));
  for (Index j = 0; j < out.size(); ++j) out[j] = coordinates_[j].mean;
  return out;
}

LawPtr Tilter::towards(const Vector& slope, double level) const {
  Vector scaled = slope;
  for (Index j = 0; j < scaled.size(); ++j) scaled[j] *= coordinates_[j].sd;
  // Slopes that differ by their rounding alone become equal, and share their tables.
  const double unit = scaled.cwiseAbs().maxCoeff() / kSlopeSteps;
  scaled = (scaled / unit).array().round();
  const std::optional<Vector> theta = bounded_reaching(scaled, (level - slope.dot(means())) / unit);
  return theta ? thinned(*theta, {}) : nullptr;
}

Vector Tilter::match_means(const Matrix& statistics, const Vector& weight) const {
  Vector mean = cross(statistics, weight);
  Vector variance =
      cross((statistics.rowwise() - mean.transpose()).cwiseAbs2(), weight).cwiseMax(0.01);
  // Coordinates that play alike parts get alike tilts.
  double unused = 0;
  const double common = mean.mean();
  variance = variance.cwiseMax(variance.mean()) / effective_size(weight);
  mean = denoise(mean.array() - common, variance, unused).array() + common;
  Vector theta(mean.size());
  for (Index j = 0; j < theta.size(); ++j)
    theta[j] = tilt_where([&](double t) { return moments(j, t).first - mean[j]; });
  return theta;
}

LawPtr Tilter::thinned(const Vector& theta, const WeightedSample& sample) const {
  std::vector<Cells> cells;
  std::vector<Vector> log_tilt;
  for (Index j = 0; j < theta.size(); ++j) {
    const Coordinate& c = coordinates_[j];
    cells.push_back(theta[j] == 0 ? Cells(Vector()) : c.cells);
    log_tilt.push_back(theta[j] == 0
                           ? Vector::Zero(1)
                           : Vector((theta[j] * c.statistic).cwiseMax(-300.0).cwiseMin(300.0)));
  }
  return PlainTilt(std::move(cells), std::move(log_tilt)).thinned(sample);
}

LawPtr Tilter::along(const Vector& slope, const WeightedSample& sample) const {
  const Vector direction = slope / slope.cwiseAbs().maxCoeff();
  const Vector mean = cross(statistics_of(sample.u), sample.weight);
  return thinned(reaching(direction, direction.dot(mean)), {});
}

LawPtr Tilter::fit(const WeightedSample& sample, const Vector& score) const {
  const Index d = size_of(coordinates_);
  Vector weight = clip_weights(sample.weight, std::min(elite_size(d), sample.size() / 2));
  weight /= weight.sum();
  // Squares suit a target that surrounds the origin, and no other.
  if (squares_ && cross(sample.u, weight).squaredNorm() >
                      1 + 2 * static_cast<double>(d) / effective_size(weight))
    return nullptr;
  const WeightedSample clipped{sample.u, weight, sample.log_density, {}};
  const Matrix statistics = statistics_of(sample.u);
  const Line line = line_within_grid(sample.u, statistics, score);
  if (line.unexplained < 0.5 && score.size() >= 4 * d) {
    const Vector slope = line.direction();
    return thinned(reaching(slope, slope.dot(cross(statistics, weight).col(0))), clipped);
  }
  if (squares_ && score.size() > 0) return nullptr;
  return thinned(match_means(statistics, weight), clipped);
}

Tilter::Aim Tilter::aim(const Matrix& u, const Vector& score, double goal,
                        std::uint64_t key) const {
  const Line line = line_within_grid(u, statistics_of(u), score);
  if (!(line.unexplained < 0.1)) return {};
  const std::optional<Vector> reached = bounded_reaching(line.slope, goal - line.intercept);
  if (!reached) return {};
  const Vector& theta = *reached;
  const LawPtr plain = thinned(theta, {});
  if (line.unexplained > 0.005) return {plain};
  // The line stands in for the score, and gives a sample of the event at no cost.
  Source source = Source::independent(key);
  const Matrix trial = plain->sample(source, 1000);
  const Vector guess = product(statistics_of(trial), line.slope).array() + line.intercept;
  const Matrix hits =
      take_rows(trial, rows_where(trial.rows(), [&](Index i) { return guess[i] >= goal; }));
  if (hits.rows() < 100) return {plain, true};
  const Vector log_density = -hits.rowwise().squaredNorm() / 2;
  const Vector weight = normalised_weights(log_density - plain->log_density_of(hits));
  return {thinned(theta, {hits, weight, log_density, {}}), true};
}

}  // namespace convexis
