#include "core/adapt/auto/model/pivot_fit.h"

#include <algorithm>
#include <cmath>

#include "core/numerics/least_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

constexpr int kMostTurns = 12;
// A pivot that is fitted must gain this many times what a natural coordinate does. That one may be
// exact, and then holds far beyond the points.
constexpr double kNaturalEdge = 1.03;

// Weighted least squares of each column of s on 1, t and t^2, when its spread is exp(slope t).
Matrix regress(const Matrix& powers, const MatrixView& s, const Vector& weight, double slope) {
  return least_squares(powers, s, weight.cwiseProduct(exp_of(powers.col(1) * (-2 * slope))));
}

// The slope at which squares exp(-2 slope t) no longer lean on t: Newton's method on a convex
// profile likelihood.
double spread_slope(const VectorView& t, const Vector& squares, const Vector& weight,
                    double slope) {
  for (int step = 0; step < 4; ++step) {
    const Vector share = weight.cwiseProduct(squares).cwiseProduct(exp_of(t * (-2 * slope)));
    const double mean = share.dot(t) / share.sum();
    const double variance = share.dot(t.cwiseAbs2()) / share.sum() - mean * mean;
    slope += std::clamp((mean - weight.dot(t)) / (2 * variance), -0.5, 0.5);
  }
  return std::clamp(slope, -2.5, 2.5);
}

// A step of Fisher's scoring for the pivot, as a combination of the other columns of y. A narrow
// ridge needs its pivot to a few thousandths of a radian, which third moments cannot give.
Vector turn_pivot(const Matrix& y, const Matrix& powers, const Matrix& bend, const Vector& weight) {
  const Vector t = powers.col(1);
  Vector score = -t;
  Vector information = Vector::Ones(t.size());
  for (Index j = 1; j < y.cols(); ++j) {
    const double flare = bend(j, 3);
    const Vector narrowing = exp_of(-flare * t, bend(j, 4));
    const Vector centre = product(powers, bend.row(j).head(3).transpose());
    for (Index i = 0; i < t.size(); ++i) {
      const double residual = (y(i, j) - centre[i]) * narrowing[i];
      const double slope = (bend(j, 1) + 2 * bend(j, 2) * t[i]) * narrowing[i];
      score[i] += residual * (slope + flare * residual) - flare;
      information[i] += slope * slope + 2 * flare * flare;
    }
  }
  return least_squares(y.rightCols(y.cols() - 1), score.cwiseQuotient(information),
                       weight.cwiseProduct(information));
}

WarpTrial try_pivot(const WhitenedSample& w, const Vector& direction) {
  const Index d = w.z.cols();
  const Index m = d - 1;
  Matrix matrix = basis_from(direction.normalized());
  Matrix y = product(w.z, matrix);
  const Vector t = y.col(0).cwiseMax(-7.0).cwiseMin(7.0);
  Matrix powers(t.size(), 3);
  powers << Vector::Ones(t.size()), t, t.cwiseAbs2();

  // One slope for all the other coordinates, which are whitened again once it is taken out.
  double common = 0;
  Matrix residual;
  double change = kInf;
  for (int step = 0; step < 8 && change > 0.01; ++step) {
    residual = y.rightCols(m) - product(powers, regress(powers, y.rightCols(m), w.weight, common));
    const Vector root = w.weight.cwiseSqrt().cwiseProduct(exp_of(t * -common));
    const Matrix whitening = inverse_root(gram(root.asDiagonal() * residual));
    if (std::abs(log_determinant(whitening)) > 0.2 + 2 * static_cast<double>(m * m) / w.n) {
      matrix.rightCols(m) = product(matrix.rightCols(m), whitening);
      y.rightCols(m) = product(y.rightCols(m), whitening);
      residual = product(residual, whitening);
    }
    const double next = spread_slope(t, squared_row_norms(residual), w.weight, common);
    change = std::abs(next - common);
    common = next;
  }
  // Directions whose spread follows t differently from the rest get slopes of their own.
  residual = exp_of(t * -common).asDiagonal() * residual;
  const Spectrum lean = spectrum(cross(w.weight.cwiseProduct(t).asDiagonal() * residual, residual));
  matrix.rightCols(m) = product(matrix.rightCols(m), lean.vectors);
  y.rightCols(m) = product(y.rightCols(m), lean.vectors);
  const double middle = lean.values[m / 2];
  const double band = (3 * std::sqrt(static_cast<double>(m)) + 2) / std::sqrt(w.n);

  Matrix bend = Matrix::Zero(d, 5);
  double parameters = static_cast<double>(m) + 2;
  const Matrix shared = regress(powers, y.rightCols(m), w.weight, common + middle / 2);
  for (Index j = 1; j < d; ++j) {
    double slope = common + middle / 2;
    Vector coefficients = shared.col(j - 1);
    if (std::abs(lean.values[j - 1] - middle) > band) {
      parameters += static_cast<double>(m) / 2;
      for (int step = 0; step < 2; ++step) {
        slope = spread_slope(t, (y.col(j) - product(powers, coefficients)).cwiseAbs2(), w.weight,
                             slope);
        coefficients = regress(powers, y.col(j), w.weight, slope);
      }
    }
    const Vector left = (y.col(j) - product(powers, coefficients)).cwiseProduct(exp_of(t * -slope));
    bend.row(j) << coefficients.transpose(), slope, std::log(w.weight.dot(left.cwiseAbs2())) / 2;
  }
  const Vector pivot = matrix.col(0);
  const Vector turn = product(matrix.rightCols(m), turn_pivot(y, powers, bend, w.weight));
  WarpTrial trial = judge_layer({{}, std::move(matrix), {}, std::move(bend)}, w, parameters);
  trial.pivot = pivot;
  trial.turn = turn;
  return trial;
}

// Steps grow while they succeed, since the scoring is slow along a curved valley.
WarpTrial best_pivot_near(const WhitenedSample& w, WarpTrial trial) {
  double length = 1;
  for (int turn = 0; turn < kMostTurns && length > 0.05 && trial.turn.allFinite(); ++turn) {
    WarpTrial next = try_pivot(w, trial.pivot + length * trial.turn);
    const double rise = next.gain - trial.gain;
    if (rise > 0) trial = std::move(next);
    if (std::abs(rise) < 0.1 / w.n) break;
    length *= rise > 0 ? 1.5 : 0.3;
  }
  return trial;
}

// From a first guess, alternates between the pivot and the direction in which its square pushes the
// points, as the power method does for a tensor.
Vector most_bent(const WhitenedSample& w, Vector pivot) {
  for (int step = 0; step < 6; ++step) {
    const Vector t = product(w.z, pivot);
    Vector push = cross(w.z, w.weight.cwiseProduct(t.cwiseAbs2()));
    push -= pivot * pivot.dot(push);
    push.normalize();
    const Vector lean = w.weight.cwiseProduct(t).cwiseProduct(product(w.z, push).col(0));
    const Vector next = cross(w.z, lean);
    pivot = (next - push * push.dot(next)).normalized();
  }
  return pivot;
}

// The direction that bends the most, given the one in which the points are most skewed.
Vector bent_across(const WhitenedSample& w, const Vector& skew) {
  const Index d = w.z.cols();
  const Vector lean = w.weight.cwiseProduct(product(w.z, skew).col(0));
  const Matrix off = Matrix::Identity(d, d) - product(skew, skew.transpose());
  const Spectrum bend = spectrum(product(product(off, cross(scale_rows(w.z, lean), w.z)), off));
  return most_bent(w, bend.vectors.col(-bend.values[0] > bend.values[d - 1] ? 0 : d - 1));
}

// The directions on which the others' means or spreads lean the most: of the natural coordinates,
// and of those that the points themselves suggest.
struct Pivots {
  std::vector<Vector> natural;
  std::vector<Vector> suggested;
};

Pivots pivot_candidates(const WhitenedSample& w, const Matrix& natural) {
  const Index d = w.z.cols();
  const Vector radius = squared_row_norms(w.z).array() - static_cast<double>(d);
  const Vector skew = cross(w.z, w.weight.cwiseProduct(radius));
  // In a steep funnel third moments are all noise, but the log of the radius still shows the pivot.
  Vector log_radius = log_of((radius.array() + static_cast<double>(d) + 1e-12).matrix());
  log_radius.array() -= w.weight.dot(log_radius);
  const Vector flaring = cross(w.z, w.weight.cwiseProduct(log_radius));

  Matrix directions(d, d + 2);
  directions.leftCols(d) = product(invert(w.matrix), natural).colwise().normalized();
  directions.col(d) = bent_across(w, skew.normalized());
  directions.col(d + 1) = flaring.normalized();
  const Matrix bends = cross(scale_rows(w.z, w.weight), product(w.z, directions).cwiseAbs2());
  const Vector own = bends.cwiseProduct(directions).colwise().sum().transpose();
  const Vector bent = squared_row_norms(bends.transpose()) - own.cwiseAbs2();
  const Vector flared = (cross(directions, skew) - own).cwiseAbs2() / static_cast<double>(d - 1);
  const Vector promise = bent + flared;

  // A direction that was chosen by the points gains from their noise too.
  const double least = 2 * kLeastLayerGain + 4 * static_cast<double>(d) / w.n;
  const double most = promise.head(d).maxCoeff();
  Pivots out;
  if (most < least && promise.maxCoeff() < 3 * least) return out;
  const auto offer = [&](Index j) {
    const auto is_same = [&](const Vector& v) { return std::abs(v.dot(directions.col(j))) > 0.99; };
    if (std::none_of(out.natural.begin(), out.natural.end(), is_same))
      (j < d ? out.natural : out.suggested).emplace_back(directions.col(j));
  };
  Index flarer = 0;
  if (cross(directions.leftCols(d), flaring).cwiseAbs().col(0).maxCoeff(&flarer) > 0.3)
    offer(flarer);
  for (const Index j : largest_rows(promise.head(d), 2)) {
    if (promise[j] > 0.3 * most) offer(j);
  }
  offer(d);
  if (flaring.norm() > 0.2 || promise[d + 1] > most) offer(d + 1);
  return out;
}

}  // namespace

WarpTrial best_pivot(const WhitenedSample& w, const Matrix& natural) {
  const Pivots pivots = pivot_candidates(w, natural);
  const Index own = size_of(pivots.natural);
  std::vector<WarpTrial> trials(own + pivots.suggested.size());
  share_out(size_of(trials), [&](Index k) {
    trials[k] = try_pivot(w, k < own ? pivots.natural[k] : pivots.suggested[k - own]);
  });
  const auto best_of_first = [&](Index count) {
    const auto gains_less = [](const WarpTrial& a, const WarpTrial& b) { return a.gain < b.gain; };
    return count == 0 ? WarpTrial()
                      : *std::max_element(trials.begin(), trials.begin() + count, gains_less);
  };
  WarpTrial plain = best_of_first(own);
  WarpTrial fitted = best_of_first(size_of(trials));
  if (!(fitted.gain > kLeastLayerGain)) return plain;
  fitted = best_pivot_near(w, std::move(fitted));
  fitted.gain -= static_cast<double>(w.z.cols()) / w.n;
  return fitted.gain > kNaturalEdge * std::max(plain.gain, 0.0) ? fitted : plain;
}

}  // namespace convexis
