// If the log weight is the sum of c_n He_n(w), then moving w by the sum of c_n He_(n-1)(w) cancels
// it to first order. So each round regresses the log weights, or their gradients, on the Hermite
// polynomials of every variable.
#include "core/adapt/auto/latent/reshaping_fit.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/numerics/least_squares.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kCheckDraws = 96;
constexpr Index kGradientDraws = 128;
// A value tells far less than a gradient, so these many are needed for each variable.
constexpr Index kValueDraws = 30;
constexpr Index kLeastValueDraws = 10;
constexpr Index kMostDrawnNumbers = 20000000;
constexpr int kReshapingRounds = 4;
constexpr int kBackfittingPasses = 3;
// A variance of the log weights that is not worth a round at any price.
constexpr double kEvenWeights = 0.02;
// A draw this far below the median has no weight, and must not steer the fit by how far.
constexpr double kDeepestLogWeight = 20;

class Reshaper {
 public:
  Reshaper(Oracle& oracle, const Laplace& laplace, const Slice& slice)
      : oracle_(oracle), laplace_(laplace), slice_(slice), size_(slice.mode.size()) {}

  Matrix draws(Index n, double reach, Source source) const {
    Matrix w(n, size_);
    source.normal(w);
    return w.cwiseMin(reach).cwiseMax(-reach);
  }

  // Less their mean.
  Vector log_weights(const Reshaping& shape, const Matrix& w) {
    Vector out = squared_row_norms(w) / 2;
    const Matrix points = points_of(shape, w, out);
    out += oracle_(points);
    Vector sorted = out;
    const double middle = median_in_place(sorted);
    out = out.cwiseMax(middle - kDeepestLogWeight);
    return out.array() - out.mean();
  }

  // A row of c_1, ..., c_4 for each variable.
  Matrix by_gradients(const Reshaping& shape, const Matrix& w) {
    Vector unused = Vector::Zero(w.rows());
    const Matrix all = oracle_.gradients(points_of(shape, w, unused));
    const Vector is_defined = all.rowwise().sum().array().isFinite().cast<double>();
    const Matrix latent = take_rows(all.transpose(), laplace_.split().latent).transpose();
    const Matrix pulls = whiten_gradients(laplace_.leanings(), slice_.law,
                                          latent.array().isFinite().select(latent, 0.0));
    Matrix out(size_, Reshaping::kTerms);
    for (Index j = 0; j < size_; ++j) {
      const Vector slope = shape.slope(j, w.col(j));
      const Vector rise = pulls.col(j).cwiseProduct(slope) +
                          shape.bend(j, w.col(j)).cwiseQuotient(slope) + w.col(j);
      out.row(j) = least_squares(hermite_columns(w.col(j), 0), rise, is_defined).transpose();
    }
    return scale_columns(out, Vector::LinSpaced(Reshaping::kTerms, 1, 4).cwiseInverse());
  }

  Matrix by_values(const Reshaping& shape, const Matrix& w) {
    Vector residual = log_weights(shape, w);
    Matrix out = Matrix::Zero(size_, Reshaping::kTerms);
    for (int pass = 0; pass < kBackfittingPasses; ++pass) {
      for (Index j = 0; j < size_; ++j) {
        const Matrix design = hermite_columns(w.col(j), 1);
        const Vector change = least_squares(design, residual);
        out.row(j) += change.transpose();
        residual -= design * change;
      }
      residual.array() -= residual.mean();
    }
    // Each degree is shrunk by the share of it that is noise.
    const auto n = static_cast<double>(w.rows());
    double noise =
        residual.squaredNorm() * n / std::pow(n - static_cast<double>(out.size()), 2) / n;
    for (Index degree = 1; degree <= out.cols(); ++degree) {
      noise /= static_cast<double>(degree);
      out.col(degree - 1) *= std::fmax(1 - noise / out.col(degree - 1).cwiseAbs2().mean(), 0);
    }
    return out;
  }

 private:
  Matrix points_of(const Reshaping& shape, Matrix w, Vector& log_slope) const {
    shape.apply(w, log_slope);
    const Matrix others = slice_.others.transpose().replicate(w.rows(), 1);
    return laplace_.split().join(
        others, plus_row(colour(laplace_.leanings(), slice_.law, std::move(w)), slice_.mode));
  }

  Oracle& oracle_;
  const Laplace& laplace_;
  const Slice& slice_;
  Index size_;
};

// The first two terms are exact for a normal target, whose precision would be 1 - 2 c_2.
Reshaping moved_by(Reshaping shape, const Matrix& terms) {
  for (Index j = 0; j < terms.rows(); ++j) {
    const double variance = 1 / std::clamp(1 - 2 * terms(j, 1), 0.4, 4.0);
    const double damping = std::min(variance, 1.0);
    const Eigen::Vector4d move(std::clamp(terms(j, 0) * variance, -3.0, 3.0), 0,
                               damping * terms(j, 2), damping * terms(j, 3) / 1.5);
    shape.coefficients.row(j) += shape.coefficients(j, 1) * move.transpose();
    shape.coefficients.row(j).tail(3) *= std::sqrt(variance);
  }
  shape.keep_rising();
  return shape;
}

}  // namespace

Reshaped fit_reshaping(Oracle& oracle, const Laplace& laplace, const Slice& slice, Index total,
                       std::uint64_t key) {
  const Index m = slice.mode.size();
  Reshaper reshaper(oracle, laplace, slice);
  Reshaping shape = Reshaping::plain(m);
  const Matrix check = reshaper.draws(kCheckDraws, kInf, Source::independent(key));
  const auto judged = [&](const Reshaping& own) -> Reshaped {
    const double variance = reshaper.log_weights(own, check).squaredNorm() / kCheckDraws;
    return {own, std::isnan(variance) ? kInf : variance};
  };
  Reshaped best = judged(shape);
  for (int round = 0; round < kReshapingRounds; ++round) {
    const Index n = oracle.has_gradient() ? kGradientDraws
                                          : std::min({kValueDraws * m + 200, kMostDrawnNumbers / m,
                                                      oracle.allowance() - kCheckDraws});
    const double price = static_cast<double>(n + kCheckDraws) / static_cast<double>(total);
    if (best.variance < kEvenWeights + 3 * price || !oracle.affords(n + kCheckDraws) ||
        (!oracle.has_gradient() && n < kLeastValueDraws * m))
      break;
    const Matrix w = reshaper.draws(n, shape.reach, Source::sobol(child_key(key, round), 0));
    const Matrix terms =
        oracle.has_gradient() ? reshaper.by_gradients(shape, w) : reshaper.by_values(shape, w);
    if (!terms.allFinite()) break;
    shape = moved_by(std::move(shape), terms);
    Reshaped next = judged(shape);
    const bool has_stalled = next.variance > 0.8 * best.variance && round > 0;
    if (next.variance < best.variance) best = std::move(next);
    if (has_stalled) break;
  }
  return best;
}

}  // namespace convexis
