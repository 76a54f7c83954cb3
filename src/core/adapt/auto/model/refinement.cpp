#include "core/adapt/auto/model/refinement.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/adapt/auto/model/component_fit.h"
#include "core/adapt/auto/model/warp_fit.h"
#include "core/adapt/auto/model/warp_regression.h"
#include "core/numerics/least_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

using Layers = std::vector<WarpLayer>;

// The work grows as the cube of this.
constexpr Index kMostRefinedNumbers = 250;
constexpr Index kPointsPerNumber = 4;
constexpr int kMostRefiningSteps = 12;
// The share of the rival's mean square error that may be left. Sobol points take out much of the
// noise of moments, and less of a misfit.
constexpr double kRefinedShare = 0.1;
// A mean square error that no run would resolve.
constexpr double kExactFit = 1e-13;
constexpr double kNudge = 1e-7;

// The numbers that may change. The normal law does the work of the others, or nearly.
std::vector<double*> free_numbers(Layers& layers) {
  std::vector<double*> out;
  for (WarpLayer& layer : layers) {
    for (Index j = 0; j < layer.centre.size(); ++j) {
      if (layer.bend.size() > 0) {
        out.push_back(&layer.matrix(j, 0));
        for (Index k = 0; k < 4 && j > 0; ++k) out.push_back(&layer.bend(j, k));
      } else if (layer.skew.size() > 0) {
        out.insert(out.end(), {&layer.centre[j], &layer.skew[j]});
      } else if (layer.tail[j] > 1) {
        out.insert(out.end(), {&layer.centre[j], &layer.tail[j]});
      }
    }
  }
  return out;
}

bool is_one_to_one(const WarpLayer& layer) {
  return layer.matrix.allFinite() && (layer.skew.array().abs() < kMostSkew).all() &&
         (layer.tail.array() >= 1).all();
}

Index quadratic_size(Index dim) { return (dim + 1) * (dim + 2) / 2; }

// 1, each coordinate, and each product of two.
Matrix quadratic_terms(const Matrix& z) {
  const Index d = z.cols();
  Matrix out(z.rows(), quadratic_size(d));
  out.col(0).setOnes();
  out.middleCols(1, d) = z;
  for (Index j = 0, at = d + 1; j < d; ++j) {
    for (Index k = 0; k <= j; ++k) out.col(at++) = z.col(j).cwiseProduct(z.col(k));
  }
  return out;
}

// A warp, and the quadratic in its coordinates that fits the values best.
struct Straightening {
  Straightening(Layers own, const WeightedSample& points)
      : layers(std::move(own)),
        straight(straightened(points, warp_of(layers))),
        terms(quadratic_terms(straight.u)),
        coefficients(least_squares(terms, straight.log_density, points.weight)),
        residual(straight.log_density - product(terms, coefficients)),
        error(points.weight.dot(residual.cwiseAbs2())) {}

  Vector linear() const { return coefficients.segment(1, straight.u.cols()); }
  Matrix precision() const {
    const Index d = straight.u.cols();
    Matrix half = Matrix::Zero(d, d);
    for (Index j = 0, at = d + 1; j < d; ++j) {
      for (Index k = 0; k <= j; ++k) half(j, k) = -coefficients[at++];
    }
    return half + half.transpose();
  }

  Layers layers;
  WeightedSample straight;
  Matrix terms;
  Vector coefficients;
  Vector residual;
  double error;
};

// The derivatives of the fitted values: in each free number, and then in each coefficient.
Matrix derivatives(const Straightening& fit, const WeightedSample& points, Index count) {
  const Matrix score = minus_row(product(fit.straight.u, fit.precision()), fit.linear());
  Matrix out(points.size(), count + fit.terms.cols());
  out.rightCols(fit.terms.cols()) = fit.terms;
  share_out(count, [&](Index k) {
    Layers layers = fit.layers;
    *free_numbers(layers)[k] += kNudge;
    Vector change = fit.straight.log_density - points.log_density;
    const Matrix z = Warp(std::move(layers)).straighten(points.u, change);
    for (Index j = 0; j < z.cols(); ++j)
      change -= score.col(j).cwiseProduct(z.col(j) - fit.straight.u.col(j));
    out.col(k) = change / kNudge;
  });
  return out;
}

// Steps of the method of Levenberg and Marquardt, while they promise to reach the `goal`.
void descend(Straightening& fit, const WeightedSample& points, double goal) {
  const Index count = size_of(free_numbers(fit.layers));
  const Vector root = points.weight.cwiseSqrt();
  double damping = 1e-5;
  for (int step = 0; step < kMostRefiningSteps && count > 0 && fit.error > kExactFit; ++step) {
    const Matrix slopes = scale_rows(derivatives(fit, points, count), root);
    const Vector downhill = cross(slopes, root.cwiseProduct(fit.residual));
    const Matrix curvature = gram(slopes);
    const double before = fit.error;
    for (int attempt = 0; attempt < 4 && fit.error == before; ++attempt, damping *= 30) {
      Matrix damped = curvature;
      damped.diagonal().head(count) *= 1 + damping;
      const Vector move = solve_semidefinite(damped, downhill);
      if (attempt == 0 && !(before - move.dot(downhill) < std::max(goal, before / 4))) return;
      Layers layers = fit.layers;
      const std::vector<double*> numbers = free_numbers(layers);
      for (Index k = 0; k < count; ++k) *numbers[k] += move[k];
      if (!move.allFinite() || !std::all_of(layers.begin(), layers.end(), is_one_to_one)) continue;
      Straightening next(std::move(layers), points);
      if (next.error < before) fit = std::move(next);
    }
    damping /= 300;
    if (!(fit.error < 0.7 * before)) return;
  }
}

WeightedSample part_of(const WeightedSample& sample, const Vector& weight, const Rows& rows) {
  const Vector own = take_rows(weight, rows);
  return {take_rows(sample.u, rows), own / own.sum(), take_rows(sample.log_density, rows), {}};
}

}  // namespace

std::optional<Refinement> refine(const WeightedSample& sample, const WarpPtr& warp,
                                 const Law& rival) {
  Layers layers = warp ? warp->layers() : Layers();
  const Index numbers = size_of(free_numbers(layers)) + quadratic_size(sample.u.cols());
  const Index stride = sample.size() / (kPointsPerNumber * numbers + 100);
  if (numbers > kMostRefinedNumbers || stride < 2) return std::nullopt;
  const Vector weight = regression_weights(sample);
  const auto rows = [&](bool is_fitted) {
    return rows_where(sample.size(), [&](Index i) { return (i % stride == 0) == is_fitted; });
  };
  const WeightedSample points = part_of(sample, weight, rows(true));
  const WeightedSample others = part_of(sample, weight, rows(false));
  const double goal = kRefinedShare * value_error(rival, others, others.weight);
  if (!(goal > kExactFit)) return std::nullopt;

  Straightening fit(std::move(layers), points);
  descend(fit, points, goal);
  const std::optional<Matrix> lower = cholesky(fit.precision());
  if (!(fit.error < goal) || !lower) return std::nullopt;
  const Matrix factor = invert_lower(*lower).transpose();
  const Refinement out{warp_of(std::move(fit.layers)),
                       normal_from_factor(product(factor, cross(factor, fit.linear())), factor)};
  if (!(value_error(*warped_law(out.law, out.warp), others, others.weight) < goal))
    return std::nullopt;
  return out;
}

}  // namespace convexis
