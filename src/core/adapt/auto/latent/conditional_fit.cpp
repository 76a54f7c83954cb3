#include "core/adapt/auto/latent/conditional_fit.h"

#include <algorithm>
#include <cmath>

#include "core/numerics/least_squares.h"
#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// The trend and the anchors are drawn to the narrowest slices, by this power of their precision.
constexpr double kNeckPower = 1.5;
constexpr double kLeastNeckWeight = 1e-9;
// Twice the divergence, at an average node, that may be lost to keep the basis small.
constexpr double kTruncation = 1e-3;
// The law goes on changing this far beyond the nodes, and this share of their range more.
constexpr double kMargin = 2;
constexpr double kMarginShare = 0.3;

Matrix fixed_normals(Index rows, Index columns) {
  Matrix w(rows, columns);
  Source::independent(0).normal(w);
  return w;
}

// Sets the trend and the anchors of variable j, and writes what is left to interpolate.
void split_off_trend(Index j, const Matrix& design, const std::vector<const Slice*>& slices,
                     ConditionalNormal& law, Matrix& rests) {
  const Index first = law.leanings.starts[j];
  const Index count = law.leanings.starts[j + 1] - first;
  const Index n = design.rows();
  Vector sd(n);
  Vector intercept(n);
  Matrix slopes(n, count);
  for (Index i = 0; i < n; ++i) {
    const Slice& slice = *slices[i];
    sd[i] = slice.law.sd[j];
    slopes.row(i) = slice.law.slope.segment(first, count);
    intercept[i] = slice.mode[j] - law.origin[j];
    for (Index k = 0; k < count; ++k) {
      const Index later = law.leanings.later[first + k];
      intercept[i] -= slopes(i, k) * (slice.mode[later] - law.origin[later]);
    }
  }
  const Vector log_sd = log_of(sd);
  const Vector weight =
      exp_of(2 * kNeckPower * (log_sd.minCoeff() - log_sd.array())).cwiseMax(kLeastNeckWeight);
  law.trend.col(j) = least_squares(design, intercept, weight);
  law.anchor.segment(first, count) = slopes.transpose() * weight / weight.sum();
  const Index at = law.place(j);
  rests.col(at) = log_sd;
  rests.col(at + 1) = (intercept - design * law.trend.col(j)).cwiseQuotient(sd);
  rests.middleCols(at + 2, count) =
      scale_rows(minus_row(slopes, law.anchor.segment(first, count)), sd.cwiseInverse());
}

// What an error of 1 in each interpolated number does to the whitened variables.
Vector sensitivities(const ConditionalNormal& law, const std::vector<const Slice*>& slices,
                     const Vector& weight) {
  constexpr Index kDraws = 16;
  const Matrix draws = colour(law.leanings, slices.front()->law, fixed_normals(kDraws, law.size()));
  Vector square = draws.colwise().squaredNorm() / kDraws;
  for (Index i = 0; i < weight.size(); ++i)
    square += weight[i] / weight.sum() * (slices[i]->mode - law.origin).cwiseAbs2();
  Vector out = Vector::Ones(law.place(law.size()));
  for (Index j = 0; j < law.size(); ++j) {
    out[law.place(j)] = std::sqrt(2.0);
    for (Index k = law.leanings.starts[j]; k < law.leanings.starts[j + 1]; ++k)
      out[k + 2 * j + 2] = std::sqrt(square[law.leanings.later[k]]);
  }
  return out;
}

}  // namespace

ConditionalNormal fit_conditional(const Leanings& leanings, const Matrix& u,
                                  const std::vector<const Slice*>& slices, const Vector& weight) {
  const Index n = u.rows();
  const Index m = leanings.size();
  const Vector least = u.colwise().minCoeff();
  const Vector most = u.colwise().maxCoeff();
  const Vector margin = kMargin + kMarginShare * (most - least).array();
  ConditionalNormal law{leanings,
                        slices.front()->mode,
                        Matrix(u.cols() + 1, m),
                        Vector(size_of(leanings.later)),
                        {},
                        {},
                        least - margin,
                        most + margin};
  Matrix design(n, u.cols() + 1);
  design << Vector::Ones(n), u;
  Matrix rests(n, law.place(m));
  for (Index j = 0; j < m; ++j) split_off_trend(j, design, slices, law, rests);

  // The rests vary in few ways, which are their principal components.
  const Vector mean = rests.colwise().mean();
  rests = minus_row(rests, mean);
  const Spectrum ways =
      spectrum(gram(scale_columns(rests, sensitivities(law, slices, weight)).transpose()));
  Index rank = n;
  for (double lost = ways.values[0]; rank > 0 && lost < kTruncation * static_cast<double>(n);) {
    if (--rank > 0) lost += ways.values[n - rank];
  }
  const Vector size = ways.values.tail(rank).cwiseSqrt();
  const Matrix vectors = ways.vectors.rightCols(rank);
  law.basis.resize(rank + 1, rests.cols());
  law.basis << scale_rows(cross(vectors, rests), size.cwiseInverse()), mean.transpose();
  Matrix shares(n, rank + 1);
  shares << scale_columns(vectors, size), Vector::Ones(n);
  law.mixing = interpolate_radially(u, shares, weight);
  return law;
}

double misfit_at(const ConditionalNormal& law, const Vector& u, const Slice& slice) {
  constexpr Index kDraws = 4;
  const Matrix w = fixed_normals(kDraws, law.size());
  Matrix z = plus_row(colour(law.leanings, slice.law, w), slice.mode);
  law.whiten(u.transpose().replicate(kDraws, 1), z);
  return (z - w).squaredNorm() / (2 * kDraws);
}

}  // namespace convexis
