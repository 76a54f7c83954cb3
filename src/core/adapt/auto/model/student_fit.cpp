#include "core/adapt/auto/model/student_fit.h"

#include <array>
#include <cmath>
#include <tuple>

#include "core/adapt/auto/model/component_fit.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr std::array<double, 12> kStudentDfs = {2, 3, 4, 6, 8, 11, 15, 22, 35, 60, 150, 1000};
constexpr std::array<double, 9> kShrinkages = {0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95};
constexpr int kStudentSteps = 3;
constexpr int kScaleSteps = 6;

struct Tails {
  double df = kInf;
  // Multiplies the scatter matrix.
  double variance = 1;
};

Vector student_weights(const Vector& squares, double dim, const Tails& tails) {
  return (tails.df + dim) / (tails.df + squares.array() / tails.variance);
}

// By maximum likelihood, from the squared distances of the points.
Tails fit_tails(const Vector& squares, double dim) {
  Tails best;
  double highest = -kInf;
  for (const double df : kStudentDfs) {
    Tails own{df, 1};
    for (int step = 0; step < kScaleSteps; ++step) {
      const Vector weight = student_weights(squares, dim, own);
      own.variance = weight.dot(squares) / weight.sum() / dim;
    }
    const double spread = own.variance * df;
    const double height = std::lgamma((df + dim) / 2) - std::lgamma(df / 2) -
                          dim / 2 * std::log(spread) -
                          (df + dim) / 2 * log_of(1 + squares.array() / spread).mean();
    if (height > highest) std::tie(highest, best) = std::pair(height, own);
  }
  return best;
}

// The share of the identity to mix into the correlations of the rows, which have a mean square of
// 1 in each column. Each half of a chain is to predict the other, and the whole needs about half
// as much.
double best_shrinkage(const Matrix& rows) {
  const Index half = rows.rows() / 2;
  const std::array<Matrix, 2> halves = {gram(rows.topRows(half)) / static_cast<double>(half),
                                        gram(rows.bottomRows(half)) / static_cast<double>(half)};
  Vector loss = Vector::Zero(kShrinkages.size());
  for (const int side : {0, 1}) {
    const Spectrum own = spectrum(halves[side]);
    const Vector seen =
        product(halves[1 - side], own.vectors).cwiseProduct(own.vectors).colwise().sum();
    for (Index k = 0; k < loss.size(); ++k) {
      const Vector values = (1 - kShrinkages[k]) * own.values.array().max(kTiny) + kShrinkages[k];
      loss[k] += log_of(values).sum() + seen.cwiseQuotient(values).sum();
    }
  }
  Index best = 0;
  loss.minCoeff(&best);
  return kShrinkages[best] / (2 - kShrinkages[best]);
}

}  // namespace

EllipticalPtr fit_student(const Matrix& u, const Matrix& natural) {
  const auto d = static_cast<double>(u.cols());
  const auto n = static_cast<double>(u.rows());
  Vector mean = Vector::Zero(u.cols());
  Vector squares = squared_row_norms(u);
  Matrix rows;
  std::optional<Matrix> root;
  const auto measure = [&] {
    squares = squared_row_norms(product(minus_row(u, mean), invert_lower(*root).transpose()));
  };
  for (int step = 0; step < kStudentSteps; ++step) {
    const Vector weight = student_weights(squares, d, fit_tails(squares, d));
    mean = cross(u, weight) / weight.sum();
    rows = scale_rows(minus_row(u, mean), (weight / weight.mean()).cwiseSqrt());
    if (!(root = cholesky(gram(rows) / n))) return nullptr;
    measure();
  }
  const Matrix seen = product(rows, natural);
  const Vector sd = seen.colwise().norm() / std::sqrt(n);
  const double shrinkage = best_shrinkage(scale_columns(seen, sd.cwiseInverse()));
  const Matrix independent = gram(scale_rows(invert(natural), sd));
  if (!(root = cholesky((1 - shrinkage) * gram(rows) / n + shrinkage * independent)))
    return nullptr;
  measure();
  const Tails tails = fit_tails(squares, d);
  // New points lie further out than those that the scatter was fitted to.
  const double stretch = std::sqrt(tails.variance * (1 + (1 - shrinkage) * d / n));
  return std::make_shared<Elliptical>(mean, normal_from_factor(mean, *root)->shape(), tails.df,
                                      stretch);
}

}  // namespace convexis
