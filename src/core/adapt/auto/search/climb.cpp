#include "core/adapt/auto/search/climb.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Curvature is measured over half a standard deviation, which sees through kinks and rounding.
constexpr double kReach = 0.5;
constexpr double kGradientStep = 1e-3;

// The values at centre + and - step times each of the given columns of the factor.
Matrix both_sides(Oracle& oracle, const Mode& mode, const Matrix& columns, double step) {
  Matrix points(2 * columns.cols(), columns.rows());
  points << step * columns.transpose(), -step * columns.transpose();
  points.rowwise() += mode.centre.transpose();
  const Vector values = oracle(points);
  return Eigen::Map<const Matrix>(values.data(), columns.cols(), 2).array() - mode.log_density;
}

// Rescales each column until the log density falls by about kReach^2 / 2 at kReach along it.
// Returns the changes on both sides.
Matrix calibrate(Oracle& oracle, Mode& mode) {
  const Index d = mode.centre.size();
  const double wanted = kReach * kReach / 2;
  const double noise = 1e-13 * std::abs(mode.log_density);
  Matrix sides = Matrix::Constant(d, 2, -wanted);
  // Bounds on the log of each column's multiplier, from tries that were too short or too long.
  Vector low = Vector::Constant(d, -kInf);
  Vector high = Vector::Constant(d, kInf);
  Rows open = rows_where(d, [](Index) { return true; });
  for (int attempt = 0; !open.empty() && oracle.affords(2 * size_of(open)); ++attempt) {
    const Matrix tried =
        both_sides(oracle, mode, take_rows(mode.factor.transpose(), open).transpose(), kReach);
    Rows still;
    for (Index i = 0; i < tried.rows(); ++i) {
      const Index j = open[i];
      sides.row(j) = tried.row(i);
      // At the edge of the support only one side has a value, and a slope sets the scale.
      const bool at_edge = tried.row(i).minCoeff() == -kInf;
      const double fall = std::abs(at_edge ? tried.row(i).maxCoeff() / 4 : tried.row(i).mean());
      const double target = std::max(wanted, 1e3 * noise);
      const double slope = std::abs(tried(i, 0) - tried(i, 1));
      const bool is_straight = !at_edge && fall < target && slope > 8 && fall < 1e-3 * slope;
      if ((fall > target / 3 && fall < 3 * target) || is_straight || attempt >= 20) continue;
      (fall < target ? low : high)[j] = 0;
      double change = std::clamp(std::log(target / std::max(fall, noise)) / 2, -4.0, 3.0);
      if (change >= high[j] || change <= low[j]) change = (low[j] + high[j]) / 2;
      if (high[j] - low[j] < 0.3) continue;
      mode.factor.col(j) *= std::exp(change);
      low[j] -= change;
      high[j] -= change;
      still.push_back(j);
    }
    open = std::move(still);
  }
  return sides;
}

struct Differences {
  double step;
  // Whether to look one way only, which is enough away from an edge.
  bool forward;
  double noise;
};

Vector gradient_at(Oracle& oracle, const Mode& mode, const Differences& differences) {
  if (differences.forward) {
    const double step = std::clamp(3e-7 * std::sqrt(std::abs(mode.log_density)), 1e-5, 1e-2);
    const Matrix points = (step * mode.factor.transpose()).rowwise() + mode.centre.transpose();
    const Vector rises = oracle(points).array() - mode.log_density;
    if (rises.allFinite()) return rises / step;
  }
  const Matrix sides = both_sides(oracle, mode, mode.factor, differences.step);
  Vector gradient(sides.rows());
  for (Index j = 0; j < gradient.size(); ++j) {
    const double up = sides(j, 0);
    const double down = sides(j, 1);
    // Against the edge of the support, only a move away from it counts.
    gradient[j] =
        up > -kInf && down > -kInf ? (up - down) / 2 : std::max(up, 0.0) - std::max(down, 0.0);
  }
  return gradient / differences.step;
}

// Tries several lengths in one batch, and moves to the best. Returns the length, or 0.
double line_search(Oracle& oracle, Mode& mode, const Vector& direction) {
  Vector lengths = (Vector(5) << 0.1, 0.4, 1, 2.5, 8).finished();
  const Vector origin = mode.centre;
  double taken = 0;
  for (int attempt = 0; attempt < 5; ++attempt) {
    Matrix points = lengths * direction.transpose();
    points.rowwise() += origin.transpose();
    Index best = 0;
    const double value = oracle(points).maxCoeff(&best);
    if (value > mode.log_density) {
      mode.log_density = value;
      mode.centre = points.row(best).transpose();
      taken = lengths[best];
      if (best + 1 < lengths.size() || attempt > 1) break;
    } else if (taken > 0) {
      break;
    }
    lengths *= taken > 0 ? 200 : 0.005;
  }
  return taken;
}

// BFGS in its product form, which updates the factor itself. Returns the rise.
double ascend(Oracle& oracle, Mode& mode, Index steps, Index reserve,
              const Differences& differences) {
  const Index d = mode.centre.size();
  const double before = mode.log_density;
  if (!oracle.affords(reserve + 2 * d + 5)) return 0;
  Vector gradient = gradient_at(oracle, mode, differences);
  for (Index step = 0; step < steps && gradient.norm() > 1e-3; ++step) {
    const double from = mode.log_density;
    const double length = line_search(oracle, mode, product(mode.factor, gradient));
    if (length == 0 || mode.log_density - from < 1e-5 + 10 * differences.noise ||
        !oracle.affords(reserve + 2 * d + 5))
      break;
    const Vector s = length * gradient;
    Vector next = gradient_at(oracle, mode, differences);
    const Vector y = gradient - next;
    const double sy = s.dot(y);
    if (sy > 1e-6 * s.norm() * y.norm()) {
      const Vector v = s / std::sqrt(s.squaredNorm() * sy) - y / sy;
      mode.factor += product(mode.factor, s) * v.transpose();
      next += v * s.dot(next);
    }
    gradient = next;
  }
  return mode.log_density - before;
}

Index hessian_cost(Index d, bool central) { return d * (d - 1) / (central ? 1 : 2) + 4 * d; }

// Turns the calibrated columns to the axes of the curvature, and scales them by it. Returns how far
// the curvature was from the identity.
double whiten(Oracle& oracle, Mode& mode, const Matrix& sides, bool central) {
  const Index d = mode.centre.size();
  const Index ways = central ? 2 : 1;
  Matrix points(ways * d * (d - 1) / 2, d);
  Index at = 0;
  for (Index j = 1; j < d; ++j) {
    for (Index i = 0; i < j; ++i) {
      const Vector step = kReach * (mode.factor.col(i) + mode.factor.col(j));
      points.row(at++) = (mode.centre + step).transpose();
      if (central) points.row(at++) = (mode.centre - step).transpose();
    }
  }
  const Vector values = oracle(points).array() - mode.log_density;
  const auto finite_or = [](double x, double fallback) { return std::isfinite(x) ? x : fallback; };
  Matrix curvature(d, d);
  at = 0;
  for (Index j = 0; j < d; ++j) {
    curvature(j, j) = finite_or(-sides.row(j).sum() / (kReach * kReach), 1);
    for (Index i = 0; i < j; ++i, at += ways) {
      const double apart = sides.row(i).head(ways).sum() + sides.row(j).head(ways).sum();
      curvature(i, j) = curvature(j, i) = finite_or(
          (apart - values.segment(at, ways).sum()) / (static_cast<double>(ways) * kReach * kReach),
          0);
    }
  }
  const Spectrum axes = spectrum(curvature);
  const Vector sizes = axes.values.cwiseAbs().cwiseMax(1e-6);
  // The symmetric root keeps each column as near as it can to what it was.
  mode.factor = product(mode.factor, recompose(axes.vectors, sizes.cwiseSqrt().cwiseInverse()));
  return log_of(sizes).cwiseAbs().maxCoeff();
}

Mode climb_from(Oracle& oracle, Mode mode, Index reserve, bool correlations, double noise) {
  const Index d = mode.centre.size();
  const Index available = oracle.allowance() - reserve;
  correlations = correlations && 2 * hessian_cost(d, false) <= available;
  const bool central = 10 * hessian_cost(d, true) <= available;
  const Index cost = correlations ? hessian_cost(d, central) : 4 * d;
  // Whitening is repeated as often as the allowance bears.
  Index steps = correlations
                    ? std::max<Index>(4, 8 * cost * cost / (2 * d * std::max<Index>(available, 1)))
                    : 4 * d;
  const bool thrifty = available < 4 * climb_cost(d);
  const Differences differences{std::clamp(3 * std::cbrt(noise), kGradientStep, kReach),
                                thrifty && noise == 0, noise};
  const Mode start = mode;
  // With too few draws to climb out of a funnel, a start among the mass is the better centre.
  const Matrix first = calibrate(oracle, mode);
  const Vector slope = (first.col(0) - first.col(1)).cwiseAbs();
  Mode heaviest;
  if (thrifty && slope.allFinite()) {
    heaviest = mode;
    heaviest.factor *= slope.cwiseMax(1.0).cwiseInverse().asDiagonal();
    heaviest.log_mass = mode.log_density + log_determinant(heaviest.factor) - 4;
  }
  for (int pass = 0; pass < 40; ++pass, steps += steps / 2) {
    const double rise = ascend(oracle, mode, steps, reserve + cost, differences);
    const Matrix learnt = mode.factor;
    const Matrix sides = calibrate(oracle, mode);
    // In a corner of the support no step is small enough, and the way there must give the scale.
    if (rise > 1 && (sides.array() == -kInf).count() > 1 &&
        log_determinant(mode.factor) < log_determinant(learnt) - 15) {
      const double log_mass = mode.log_density + log_determinant(learnt);
      return {mode.centre + 0.1 * (start.centre - mode.centre), learnt, mode.log_density, log_mass};
    }
    const bool whitens = correlations && oracle.affords(reserve + cost - 4 * d);
    const Matrix axes = mode.factor;
    const double change = whitens ? whiten(oracle, mode, sides, central) : 0;
    if (whitens && thrifty && sides.allFinite() && oracle.affords(reserve + 5)) {
      // The calibration's differences give Newton's step for nothing.
      const Vector slope = cross(invert(axes), (sides.col(0) - sides.col(1)) / (2 * kReach));
      line_search(oracle, mode, product(mode.factor, cross(mode.factor, slope)));
    }
    if (change > 1) calibrate(oracle, mode);
    mode.log_mass = mode.log_density + log_determinant(mode.factor);
    if (mode.log_mass > heaviest.log_mass) heaviest = mode;
    const bool is_spent = !oracle.affords(reserve + cost + 4 * d);
    // In a funnel the density rises without end while the mass shrinks.
    const bool is_funnel = mode.log_mass < heaviest.log_mass - 15;
    if ((rise < 0.01 + 10 * noise && (change < (thrifty ? 1 : 0.3) || pass > (thrifty ? 0 : 3))) ||
        is_spent || is_funnel)
      break;
  }
  return mode.log_mass > heaviest.log_mass - 3 || heaviest.log_mass == -kInf ? mode : heaviest;
}

}  // namespace

Mode climb(Oracle& oracle, Mode start, Index reserve, bool correlations) {
  if (oracle.noise() == 0) return climb_from(oracle, std::move(start), reserve, correlations, 0);
  // On a flattened surface every difference is taken over a length at which the noise is small.
  const double temperature = std::max(1.0, oracle.noise() / 0.005);
  Oracle flat([&](const Matrix& points) -> Vector { return oracle(points) / temperature; },
               oracle.allowance());
  start.log_density /= temperature;
  start.factor *= std::sqrt(temperature);

  Mode mode =
      climb_from(flat, std::move(start), reserve, correlations, oracle.noise() / temperature);
  mode.log_density *= temperature;
  mode.factor /= std::sqrt(temperature);
  mode.log_mass = mode.log_density + log_determinant(mode.factor);
  return mode;
}

Index climb_cost(Index dim) { return 60 + 25 * dim + dim * dim; }

Mode drift(Oracle& oracle, const Vector& start) {
  const Index d = start.size();
  Mode mode{start, Matrix::Identity(d, d), -kInf, -kInf};
  for (int step = 0; step < 4 && oracle.affords(d + 20); ++step) {
    Matrix points = kGradientStep * Matrix::Identity(d + 1, d);
    points.rowwise() += mode.centre.transpose();
    const Vector values = oracle(points);
    mode.log_density = mode.log_mass = values[d];
    const Vector pull = (values.head(d).array() - values[d]) / kGradientStep + kGradientStep / 2 +
                        mode.centre.array();
    if (!(pull.allFinite() && pull.norm() > 0)) break;
    // The length is searched for, since the plain iteration swings where f is steep.
    Vector lengths =
        (Vector::LinSpaced(8, -3, 4) * 0.5).array().exp() * (step == 0 ? 2 : mode.centre.norm());
    for (int pass = 0; pass < 2; ++pass) {
      Index best = 0;
      const double value = oracle(lengths * pull.normalized().transpose()).maxCoeff(&best);
      const double length = lengths[best];
      if (value > mode.log_density) mode = {length * pull.normalized(), mode.factor, value, value};
      lengths = (Vector(4) << 0.75, 0.88, 1.13, 1.3).finished() * length;
    }
    if (mode.log_density < values[d] + 0.1) break;
  }
  return mode;
}

bool add_mode(Mode mode, std::vector<Mode>& modes) {
  if (!std::isfinite(mode.log_mass) || !mode.factor.allFinite()) return false;
  for (Mode& known : modes) {
    const Vector apart = product(invert(known.factor), mode.centre - known.centre);
    const double widths = std::abs(log_determinant(known.factor) - log_determinant(mode.factor));
    if (apart.norm() > 1 || widths > 2 + static_cast<double>(apart.size())) continue;
    if (mode.log_density > known.log_density + 0.01) known = std::move(mode);
    return false;
  }
  modes.push_back(std::move(mode));
  return true;
}

bool find_other_modes(Oracle& oracle, const Matrix& candidates, const Vector& log_density,
                      Matrix factor, bool correlations, std::vector<Mode>& modes) {
  Rows open = rows_where(candidates.rows(), [&](Index i) { return log_density[i] > -kInf; });
  Mode start{{}, std::move(factor), -kInf, -kInf};
  const auto is_complete = [&] {
    const double depth = 3 + static_cast<double>(candidates.cols()) / 2;
    return modes.empty() || std::none_of(open.begin(), open.end(), [&](Index i) {
             return log_density[i] > modes.front().log_density - depth;
           });
  };
  const double dip = 1 + 5 * oracle.noise();
  std::size_t tested = 0;
  for (int repeats = 0; repeats < 2 && modes.size() < 32;) {
    for (; tested < modes.size() && !open.empty(); ++tested) {
      const Index n = size_of(open);
      const Matrix from = take_rows(candidates, open);
      const Matrix way = (-from).rowwise() + modes[tested].centre.transpose();
      Matrix points(3 * n, from.cols());
      points << from + 0.15 * way, from + 0.4 * way, from + 0.7 * way;
      if (!oracle.affords(3 * n)) return is_complete();
      const Vector path = oracle(points);
      Rows beyond;
      for (Index i = 0; i < n; ++i) {
        const double first = std::max(log_density[open[i]], path[i]);
        if (path[i] < log_density[open[i]] - dip || path[n + i] < first - dip ||
            path[2 * n + i] < std::max(first, path[n + i]) - dip) {
          beyond.push_back(open[i]);
        }
      }
      open = std::move(beyond);
    }
    if (open.empty() || !oracle.affords(20 * candidates.cols())) return is_complete();
    start.centre = candidates.row(open.front()).transpose();
    start.log_density = log_density[open.front()];
    open.erase(open.begin());
    const Index reserve = modes.empty() ? oracle.allowance() / 4 : oracle.allowance() / 2;
    const Mode mode = climb(oracle, start, reserve, correlations);
    const bool matters = std::all_of(modes.begin(), modes.end(), [&](const Mode& known) {
      return mode.log_mass > known.log_mass - 25;
    });
    if (!matters || !add_mode(mode, modes)) ++repeats;
  }
  return true;
}

}  // namespace convexis
