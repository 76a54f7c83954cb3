#include "core/estimate/estimate.h"

#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A control whose spread is rounding error is no control: it would only fit noise.
Matrix fit_coefficients(Matrix scatter, const Matrix& with_terms, const Vector& mean, double n) {
  for (Index j = 0; j < scatter.rows(); ++j) {
    if (scatter(j, j) > 1e-20 * n * mean[j] * mean[j]) continue;
    scatter.col(j).setZero();
    scatter.row(j).setZero();
  }
  return solve_semidefinite(scatter, with_terms, 1e-10);
}

// Fits the terms by a combination of the components' ratios, which span the constant. Where one
// component alone has density the fit predicts beta / weight. If draws seldom go there, least
// squares may make that huge, and the rare draw that does go is an error that no scatter shows. So
// a term that is not fitted exactly gets one imagined draw of 0 in each such place.
Matrix fit_mixture(const Moments& m, const Vector& weights) {
  const Index k = m.terms();
  const Index c = weights.size();
  Matrix normal =
      m.scatter.bottomRightCorner(c, c) + m.n * m.mean.tail(c) * m.mean.tail(c).transpose();
  const Matrix with_terms = (m.is_narrow() ? Matrix(m.scatter.topRightCorner(k, c).transpose())
                                           : Matrix(m.scatter.bottomLeftCorner(c, k))) +
                            m.n * m.mean.tail(c) * m.mean.head(k).transpose();
  Matrix beta = solve_semidefinite(normal, with_terms, 1e-10);
  const Vector squares = m.squares();
  const Vector left = squares - beta.cwiseProduct(with_terms).colwise().sum().transpose();
  normal.diagonal() += weights.cwiseAbs2().cwiseInverse();
  const Matrix steady = solve_semidefinite(normal, with_terms, 1e-10);
  for (Index j = 0; j < k; ++j) {
    if (left[j] > 1e-9 * squares[j]) beta.col(j) = steady.col(j);
  }
  return beta;
}

// x times a contrast, whose entries are nearly all 0.
Matrix contrasted(const Matrix& x, const Matrix& contrast) {
  Matrix out = Matrix::Zero(x.rows(), contrast.cols());
  for (Index j = 0; j < contrast.cols(); ++j) {
    for (Index i = 0; i < contrast.rows(); ++i) {
      if (contrast(i, j) != 0) out.col(j) += contrast(i, j) * x.col(i);
    }
  }
  return out;
}

}  // namespace

Controls component_controls(const Moments& moments) {
  const Index p = moments.mean.size();
  const Index c = p - moments.terms();
  return {Matrix::Identity(p, p).rightCols(c), Vector::Ones(c)};
}

Estimate regression_estimate(const Moments& moments, const Controls& controls) {
  if (moments.n < 2) return {};
  const Index k = moments.terms();
  const bool stratified = moments.within.size() > 0;
  const Matrix scatter = stratified ? moments.within : moments.whole_scatter();
  Estimate out{
      moments.log_scale, moments.mean.head(k), scatter.topLeftCorner(k, k), moments.n - 1, {}};
  const auto c = static_cast<double>(controls.mean.size());
  if (c > 0 && moments.n > 2 * c + 2) {
    const Matrix with_all = contrasted(scatter, controls.contrast).transpose();
    const Vector seen = cross(controls.contrast, moments.mean);
    const Matrix beta =
        fit_coefficients(contrasted(with_all, controls.contrast), with_all.leftCols(k),
                         cross(controls.contrast.cwiseAbs(), moments.mean.cwiseAbs()), moments.n);
    out.mean -= cross(beta, seen - controls.mean);
    out.covariance -= cross(beta, with_all.leftCols(k));
    out.covariance.diagonal() = out.covariance.diagonal().cwiseMax(0.0);
    out.df -= static_cast<double>((beta.array() != 0).rowwise().any().count());
  }
  out.covariance /= moments.n * (stratified ? out.df + 1 : out.df);
  return out;
}

void Replicates::add(Index replicate, const Moments& moments) {
  if (replicate >= size_of(means_)) means_.resize(replicate + 1);
  means_[replicate].merge(moments.means_only());
  folds_[replicate % kFolds].merge(moments);
}

Moments Replicates::total() const {
  Moments all;
  for (const Moments& fold : folds_) all.merge(fold);
  return all;
}

Estimate Replicates::estimate(const Vector& weights) const {
  return size() < kFolds ? regression_estimate(total()) : scatter_estimate(weights);
}

Estimate Replicates::scatter_estimate(const Vector& weights) const {
  const Moments all = total();
  const Index count = size_of(means_);
  const Index k = all.terms();
  const Index c = all.mean.size() - k;
  Matrix values(count, k);
  Vector share(count);
  for (Index fold = 0; fold < kFolds; ++fold) {
    Matrix beta = Matrix::Zero(c, k);
    if (c > 0) {
      Moments others;
      for (Index other = 1; other < kFolds; ++other) others.merge(folds_[(fold + other) % kFolds]);
      others.rescale(all.log_scale);
      if (others.n > 8.0 * static_cast<double>(c)) beta = fit_mixture(others, weights);
    }
    for (Index r = fold; r < count; r += kFolds) {
      Moments own = means_[r];
      own.rescale(all.log_scale);
      const Vector excess = own.mean.tail(c).array() - 1;
      values.row(r) = (own.mean.head(k) - cross(beta, excess)).transpose();
      share[r] = own.n / all.n;
    }
  }
  Estimate out{all.log_scale, cross(values, share), {}, static_cast<double>(count - 1), {}};
  out.deviations =
      (share / out.df).cwiseSqrt().asDiagonal() * (values.rowwise() - out.mean.transpose());
  out.covariance = gram(out.deviations);
  return out;
}

Record Replicates::save() const {
  Record means = Record::list();
  Record folds = Record::list();
  for (const Moments& own : means_) means.push(own.save());
  for (const Moments& fold : folds_) folds.push(fold.save());
  return Record().set("means", std::move(means)).set("folds", std::move(folds));
}

Replicates Replicates::load(const Record& record) {
  Replicates out;
  for (const Record& item : record["means"].items()) out.means_.push_back(Moments::load(item));
  const std::vector<Record>& folds = record["folds"].items();
  if (size_of(folds) != kFolds) throw Error("The saved fit is damaged: its replicates are lost.");
  for (Index fold = 0; fold < kFolds; ++fold) out.folds_[fold] = Moments::load(folds[fold]);
  return out;
}

}  // namespace convexis
