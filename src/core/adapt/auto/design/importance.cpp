#include "core/adapt/auto/design/importance.h"

#include "core/adapt/auto/question/outputs.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// In standard deviations. A discrete input has no slope, and shows its steps only over a long way.
constexpr double kSlopeStep = 1e-4;
constexpr double kStairStep = 1;
// Inputs that are functions of each other leave the slopes open. This picks the least of them, by
// which copies share equally. It is far above the error of the differences, and far below the least
// eigenvalue of any correlation matrix that a user means to be regular.
constexpr double kCorrelationRidge = 1e-6;

// Row i is in proportion to the gradient of input i in u.
Matrix changes_of_inputs(const Space& space, const Vector& u, double step) {
  const Matrix moves = step * Matrix::Identity(u.size(), u.size());
  const Matrix changes = space.image(plus_row(moves, u)) - space.image(plus_row(-moves, u));
  return changes.array().isFinite().select(changes, 0.0).transpose();
}

}  // namespace

Vector importance_factors(const Space& space, const Vector& u, const Vector& direction) {
  Matrix loadings = changes_of_inputs(space, u, kSlopeStep);
  const Vector slopes = row_lengths(loadings);
  if (slopes.minCoeff() == 0) {
    const Matrix stairs = changes_of_inputs(space, u, kStairStep);
    for (Index i = 0; i < slopes.size(); ++i) {
      if (slopes[i] == 0) loadings.row(i) = stairs.row(i);
    }
  }
  loadings = scale_rows(loadings, row_lengths(loadings).cwiseMax(1e-300).cwiseInverse());
  // The normal is loadings' slope, and loadings loadings' is the inputs' local correlation.
  Vector slope = product(loadings, direction);
  const bool are_independent = (loadings.array() != 0).colwise().count().maxCoeff() <= 1;
  if (!are_independent) {
    Matrix correlation = gram(loadings.transpose());
    correlation.diagonal().array() += kCorrelationRidge;
    slope = solve_semidefinite(correlation, slope);
  }
  return slope.cwiseAbs2() / slope.squaredNorm();
}

}  // namespace convexis
