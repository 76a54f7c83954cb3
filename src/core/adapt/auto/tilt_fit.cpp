#include "core/adapt/auto/tilt_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/mixture_fit.h"
#include "core/laws/product.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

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
  Vector low = take_rows(grid, stepping);
  const Vector level = take_rows(x, stepping);
  double width = grid[1] - grid[0];
  for (int halving = 0; halving < 40 && low.size() > 0; ++halving) {
    width /= 2;
    const Vector middle = low.array() + width;
    low = (transported(law, middle).array() > level.array()).select(low, middle);
  }
  return low;
}

// The mean rises with theta, so bisection cannot fail.
double solve_tilt(const Vector& log_mass, const Vector& statistic, double wanted) {
  double theta = 0;
  double step = 8;
  for (int halving = 0; halving < 20; ++halving, step /= 2) {
    const Vector log_share = log_mass + theta * statistic;
    const Vector share = exp_of(log_share, log_share.maxCoeff());
    theta += share.dot(statistic) < wanted * share.sum() ? step : -step;
  }
  return theta;
}

}  // namespace

TiltFitter::TiltFitter(const LawPtr& nominal) {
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
    coordinates_.push_back(repeats ? coordinates_.back() : tabulate(*factors[j]));
  }
}

TiltFitter::Coordinate TiltFitter::tabulate(const Law& law) {
  Vector edges = Vector::LinSpaced(127, -7.875, 7.875);
  const auto* own = dynamic_cast<const Univariate*>(&law);
  if (own != nullptr && own->is_discrete()) edges = steps_within(law, edges);
  const Index n = edges.size();
  Vector middles = Vector::Zero(n + 1);
  if (n > 0) {
    middles << edges[0] - 0.06, (edges.head(n - 1) + edges.tail(n - 1)) / 2, edges[n - 1] + 0.06;
  }
  Coordinate c{Cells(edges), transported(law, middles)};
  c.statistic.array() -= c.cells.mass.dot(c.statistic);
  const double sd = std::sqrt(c.cells.mass.dot(c.statistic.cwiseAbs2()));
  c.statistic = sd > 0 && std::isfinite(sd) ? Vector(c.statistic / sd) : Vector::Zero(n + 1);
  return c;
}

LawPtr TiltFitter::fit(const Sample& sample) const {
  const Index d = size_of(coordinates_);
  Vector weight = clip_weights(sample.weight, std::min(elite_size(d), sample.size() / 2));
  weight /= weight.sum();
  Vector mean(d);
  Vector variance(d);
  for (Index j = 0; j < d; ++j) {
    const Coordinate& c = coordinates_[j];
    const Vector t =
        sample.u.col(j).unaryExpr([&](double u) { return c.statistic[c.cells.find(u)]; });
    mean[j] = weight.dot(t);
    variance[j] = std::max(weight.dot((t.array() - mean[j]).square().matrix()), 0.01);
  }
  // Coordinates that play alike parts get alike tilts.
  double unused = 0;
  const double common = mean.mean();
  variance = variance.cwiseMax(variance.mean()) / effective_size(weight);
  mean = shrink(mean.array() - common, variance, unused).array() + common;

  std::vector<Cells> cells;
  std::vector<Vector> log_tilt;
  for (Index j = 0; j < d; ++j) {
    const Coordinate& c = coordinates_[j];
    cells.push_back(c.cells);
    const Vector tilt = solve_tilt(log_of(c.cells.mass), c.statistic, mean[j]) * c.statistic;
    log_tilt.emplace_back(tilt.cwiseMax(-300.0).cwiseMin(300.0));
  }
  return tilted_law(std::move(cells), std::move(log_tilt));
}

}  // namespace convexis
