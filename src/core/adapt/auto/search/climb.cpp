#include "core/adapt/auto/search/climb.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Curvature is measured over half a standard deviation, which sees through kinks and rounding.
constexpr double kReach = 0.5;
// The noise, in the log density, that differences over a standard deviation can bear.
constexpr double kBearableNoise = 0.005;
// In the log of the mass: a climb that has lost this much is going down a funnel.
constexpr double kFunnelLoss = 15;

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
    const Matrix columns = take_rows(mode.factor.transpose(), open).transpose();
    const Matrix tried =
        oracle.changes({{mode.centre, mode.log_density, columns}}, kReach, true).front();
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

Index hessian_cost(const Oracle& oracle, Index d, bool central) {
  return (oracle.has_gradient() ? 2 * d : d * (d - 1) / (central ? 1 : 2)) + 4 * d;
}

// The curvature in the coordinates of the calibrated columns.
Matrix curvature_by_gradients(Oracle& oracle, const Mode& mode) {
  const Index d = mode.centre.size();
  Matrix moves = kReach * mode.factor.transpose();
  append_rows(moves, Matrix(-moves));
  const Matrix slopes = product(oracle.gradients(plus_row(moves, mode.centre)), mode.factor);
  const Matrix falls = (slopes.bottomRows(d) - slopes.topRows(d)) / (4 * kReach);
  const Matrix both = falls + falls.transpose();
  return both.array().isFinite().select(both, Matrix::Identity(d, d));
}

Matrix curvature_by_values(Oracle& oracle, const Mode& mode, const Matrix& sides, bool central) {
  const Index d = mode.centre.size();
  const Index ways = central ? 2 : 1;
  Matrix diagonals(d, d * (d - 1) / 2);
  Index at = 0;
  for (Index j = 1; j < d; ++j) {
    for (Index i = 0; i < j; ++i) diagonals.col(at++) = mode.factor.col(i) + mode.factor.col(j);
  }
  const Matrix values =
      oracle.changes({{mode.centre, mode.log_density, diagonals}}, kReach, central).front();
  const auto finite_or = [](double x, double fallback) { return std::isfinite(x) ? x : fallback; };
  Matrix curvature(d, d);
  at = 0;
  for (Index j = 0; j < d; ++j) {
    curvature(j, j) = finite_or(-sides.row(j).sum() / (kReach * kReach), 1);
    for (Index i = 0; i < j; ++i, ++at) {
      const double apart = sides.row(i).head(ways).sum() + sides.row(j).head(ways).sum();
      curvature(i, j) = curvature(j, i) = finite_or(
          (apart - values.row(at).sum()) / (static_cast<double>(ways) * kReach * kReach), 0);
    }
  }
  return curvature;
}

// The axes of that curvature, and its size along each.
Spectrum curvature_at(Oracle& oracle, const Mode& mode, const Matrix& sides, bool central) {
  Spectrum axes =
      spectrum(oracle.has_gradient() ? curvature_by_gradients(oracle, mode)
                                     : curvature_by_values(oracle, mode, sides, central));
  axes.values = axes.values.cwiseAbs().cwiseMax(1e-6);
  return axes;
}

// How a climb shares its evaluations between steps and measurements of the curvature.
struct ClimbPlan {
  ClimbPlan(const Oracle& oracle, Index d, Index available, bool wants_correlations)
      : correlations(wants_correlations && 2 * hessian_cost(oracle, d, false) <= available),
        central(10 * hessian_cost(oracle, d, true) <= available),
        thrifty(available < 4 * climb_cost(d)),
        cost(correlations ? hessian_cost(oracle, d, central) : 4 * d),
        // Whitening is repeated as often as the allowance bears.
        steps(correlations
                  ? std::max<Index>(oracle.has_gradient() ? d : 4,
                                    8 * cost * cost / (2 * d * std::max<Index>(available, 1)))
                  : 4 * d) {}

  bool correlations;
  bool central;
  bool thrifty;
  Index cost;
  Index steps;
};

// With too few draws to climb out of a funnel, a start among the mass is the better centre.
Mode mass_at_start(const Mode& start, const Matrix& sides) {
  const Vector slope = (sides.col(0) - sides.col(1)).cwiseAbs();
  if (!slope.allFinite()) return {};
  // The calibration leaves each column some slack, which adds up over many of them.
  const Vector excess = sides.rowwise().sum().cwiseAbs().cwiseSqrt() / kReach;
  const Matrix factor =
      scale_columns(start.factor, slope.cwiseMax(excess).cwiseMax(1.0).cwiseInverse());
  return {start.centre, factor, start.log_density, start.log_density + log_determinant(factor) - 4};
}

// The calibration's differences along `axes` give Newton's step for nothing.
Vector newton_step(const Matrix& axes, const Matrix& sides, const Matrix& factor) {
  const Vector slope = cross(invert(axes), (sides.col(0) - sides.col(1)) / (2 * kReach));
  return product(factor, cross(factor, slope));
}

// Whitens a calibrated mode if that can be afforded. Returns how far it was from white.
double measure_curvature(Oracle& oracle, Mode& mode, const Matrix& sides, const ClimbPlan& plan,
                         Index reserve) {
  if (!plan.correlations || !oracle.affords(reserve + plan.cost - 4 * sides.rows())) return 0;
  const Matrix axes = mode.factor;
  const Spectrum curvature = curvature_at(oracle, mode, sides, plan.central);
  const double change = log_of(curvature.values).cwiseAbs().maxCoeff();
  // The symmetric root keeps each column as near as it can to what it was.
  mode.factor =
      product(axes, recompose(curvature.vectors, curvature.values.cwiseSqrt().cwiseInverse()));
  if (plan.thrifty && sides.allFinite() && oracle.affords(reserve + 5)) {
    line_search(oracle, {&mode}, newton_step(axes, sides, mode.factor).transpose());
  }
  if (change > 1) calibrate(oracle, mode);
  return change;
}

Mode climb_from(Oracle& oracle, const Mode& start, Index reserve, bool correlations) {
  const Index d = start.centre.size();
  ClimbPlan plan(oracle, d, oracle.allowance() - reserve, correlations);
  std::vector<Mode> one = {start};
  Mode& mode = one.front();
  const Matrix first = calibrate(oracle, mode);
  Mode heaviest = plan.thrifty ? mass_at_start(mode, first) : Mode();
  for (int pass = 0; pass < 40; ++pass, plan.steps += plan.steps / 2) {
    const double before = mode.log_density;
    ascend(oracle, one, {plan.steps, reserve + plan.cost, plan.thrifty && oracle.noise() == 0});
    const Matrix learnt = mode.factor;
    Matrix sides = calibrate(oracle, mode);
    // Where the slope is 0, at a saddle or on a step, the calibration may still find a way up.
    Index axis = 0;
    Index side = 0;
    if (mode.is_peak && sides.maxCoeff(&axis, &side) > 0.05 + 10 * oracle.noise() &&
        oracle.affords(reserve + plan.cost + 4 * d)) {
      line_search(oracle, {&mode},
                  (side == 0 ? kReach : -kReach) * mode.factor.col(axis).transpose());
      sides = calibrate(oracle, mode);
    }
    const double rise = mode.log_density - before;
    // In a corner of the support no step is small enough, and the way there must give the scale.
    if (rise > 1 && (sides.array() == -kInf).count() > 1 &&
        log_determinant(mode.factor) < log_determinant(learnt) - kFunnelLoss) {
      const double log_mass = mode.log_density + log_determinant(learnt);
      return {mode.centre + 0.1 * (start.centre - mode.centre), learnt, mode.log_density, log_mass};
    }
    const double change = measure_curvature(oracle, mode, sides, plan, reserve);
    mode.log_mass = mode.log_density + log_determinant(mode.factor);
    mode.is_peak = rise < 0.01 + 10 * oracle.noise();
    if (mode.log_mass > heaviest.log_mass) heaviest = mode;
    const bool is_white = plan.thrifty ? change < 1 || pass > 0 : change < 0.3 || pass > 3;
    // In a funnel the density rises without end while the mass shrinks.
    if ((mode.is_peak && is_white) || !oracle.affords(reserve + plan.cost + 4 * d) ||
        mode.log_mass < heaviest.log_mass - kFunnelLoss)
      break;
  }
  if (mode.log_mass > heaviest.log_mass - 3 || heaviest.log_mass == -kInf) return mode;
  // On a level ridge the curvature, and so the mass, varies by chance.
  if (mode.log_density < heaviest.log_density + kFunnelLoss / 3) return heaviest;
  // The first steps may have leapt past the mouth.
  if (plan.correlations && oracle.affords(reserve + 2 * climb_cost(d))) {
    const Vector middle = (start.centre + heaviest.centre) / 2;
    const Mode wider = local_curvature(oracle, {middle, heaviest.factor, oracle.at(middle)}, true);
    if (wider.log_mass > heaviest.log_mass) heaviest = wider;
  }
  heaviest.is_in_funnel = true;
  return heaviest;
}

}  // namespace

double flattening(const Oracle& oracle) { return std::max(1.0, oracle.noise() / kBearableNoise); }

Mode climb(Oracle& oracle, Mode start, Index reserve, bool correlations) {
  const double unit = flattening(oracle);
  Oracle flat = oracle.part(oracle.allowance(), unit);
  start.log_density /= unit;
  start.factor *= std::sqrt(unit);
  Mode mode = climb_from(flat, start, reserve, correlations);
  if (unit == 1) return mode;
  mode.log_density *= unit;
  mode.factor /= std::sqrt(unit);
  mode.log_mass = mode.log_density + log_determinant(mode.factor);
  return mode;
}

Mode local_curvature(Oracle& oracle, Mode point, bool may_move) {
  const Index d = point.centre.size();
  for (const bool moves : {true, false}) {
    if (moves && !may_move) continue;
    const Matrix sides = calibrate(oracle, point);
    if (!oracle.affords(hessian_cost(oracle, d, true))) return {};
    const Matrix axes = point.factor;
    const Spectrum curvature = curvature_at(oracle, point, sides, true);
    // With a column for each axis, the calibration can mend the one along the ridge alone.
    point.factor = scale_columns(product(axes, curvature.vectors),
                                 curvature.values.cwiseSqrt().cwiseInverse());
    if (!moves || !sides.allFinite()) continue;
    const Vector step = newton_step(axes, sides, point.factor);
    const LineStep best = best_lengths(oracle, point.centre.transpose(), step.transpose(),
                                       Vector::LinSpaced(3, 0.3, 1))[0];
    if (!(best.value > point.log_density)) continue;
    point.centre += (0.3 + 0.35 * static_cast<double>(best.which)) * step;
    point.log_density = best.value;
  }
  // A bend shows only over a length like the law's own.
  constexpr double kRidgeReach = 3;
  Oracle flat = oracle.part(oracle.allowance(), kRidgeReach * kRidgeReach);
  Mode wide{point.centre, kRidgeReach * point.factor,
            point.log_density / (kRidgeReach * kRidgeReach)};
  calibrate(flat, wide);
  point.factor = wide.factor / kRidgeReach;
  point.log_mass = point.log_density + log_determinant(point.factor);
  return point;
}

Index climb_cost(Index dim) { return 60 + 25 * dim + dim * dim; }

Mode drift(Oracle& oracle, const Vector& start) {
  constexpr double kStep = 1e-3;
  const Index d = start.size();
  Mode mode{start, Matrix::Identity(d, d)};
  for (int step = 0; step < 4 && oracle.affords(d + 20); ++step) {
    double value = 0;
    const Vector gradient = oracle.gradient(mode.centre, kStep, value);
    const Vector pull = (gradient + mode.centre).array() + kStep / 2;
    mode.log_density = mode.log_mass = value;
    if (!(pull.allFinite() && pull.norm() > 0)) break;
    // The length is searched for, since the plain iteration swings where f is steep.
    const Vector way = pull.normalized();
    Vector lengths = exp_of(Vector::LinSpaced(8, -1.5, 2)) * (step == 0 ? 2 : mode.centre.norm());
    for (int pass = 0; pass < 2; ++pass) {
      const LineStep best = best_lengths(oracle, Matrix::Zero(1, d), way.transpose(), lengths)[0];
      const double length = lengths[best.which];
      if (best.value > mode.log_density) mode = {length * way, mode.factor, best.value, best.value};
      lengths = (Vector(4) << 0.75, 0.88, 1.13, 1.3).finished() * length;
    }
    if (mode.log_density < value + 0.1) break;
  }
  return mode;
}

}  // namespace convexis
