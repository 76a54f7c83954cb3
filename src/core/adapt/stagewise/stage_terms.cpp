#include "core/adapt/stagewise/stage_terms.h"

#include <cmath>
#include <utility>

#include "core/adapt/objectives/objective.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

// Multiplies every other term by term `by` to this power, with errors by the delta method.
void scale_by_term(Index by, double power, Estimate& estimate) {
  const double factor = std::pow(estimate.mean[by], power);
  Matrix jacobian = Matrix::Identity(estimate.mean.size(), estimate.mean.size());
  for (Index k = 0; k < estimate.mean.size(); ++k) {
    if (k == by) continue;
    estimate.mean[k] *= factor;
    estimate.log_scale[k] += power * estimate.log_scale[by];
    jacobian(k, k) = factor;
    jacobian(k, by) = power * estimate.mean[k] / estimate.mean[by];
  }
  estimate.covariance = product(product(jacobian, estimate.covariance), jacobian.transpose());
}

}  // namespace

Evenness Evenness::of(const Vector& log_density, const Draws& draws) {
  Vector w = log_density - draws.log_q;
  if (!(w.sum() < kInf)) w = (w.array() < kInf).select(w, -kInf);
  const double top = w.maxCoeff();
  if (top == -kInf) return {};
  kernels().exp(w.data(), top, w.size(), w.data());
  const double total = w.sum();
  return {top + std::log(total / static_cast<double>(w.size())), total * total / w.squaredNorm()};
}

Terms StageTerms::centre_on(const Draws& draws) const {
  if (!self_normalised_ || problem_.has_score()) return {};
  const Vector log_weight = draws.log_weight();
  if (log_weight.maxCoeff() == -kInf) return {};
  // Centring on one of the values keeps the terms of a constant function at exactly 0.
  const Vector first = draws.values.row(0).transpose();
  const Matrix others = draws.values.rowwise() - first.transpose();
  return {first + cross(others, Normalised(log_weight).weights), {}};
}

Tally StageTerms::tally(Batch& batch, const Terms& terms, const Vector& log_floor) const {
  Tally out{std::move(batch.moments), std::move(batch.checks)};
  if (are_samplers()) return out;
  Matrix plain = problem_.terms(terms, batch.draws.values);
  if (!problem_.is_posterior()) {
    plain.conservativeResize(Eigen::NoChange, plain.cols() + 1);
    plain.rightCols(1).setOnes();
  }
  const Vector log_weight = batch.draws.log_weight();
  Matrix weighted = plain;
  const Vector log_scale = weigh_terms(log_weight, weighted);
  out.checks.observe(plain, weighted, log_scale, log_weight, log_floor);
  out.moments = Moments::of(weighted, log_scale);
  return out;
}

Answer StageTerms::answer(Estimate estimate, const Terms& terms) const {
  if (estimate.empty()) return {};
  // make_answer() divides by a posterior's evidence, and by nothing else.
  if (problem_.is_posterior() && !self_normalised_) scale_by_term(0, 1, estimate);
  if (!problem_.is_posterior() && self_normalised_) {
    scale_by_term(problem_.outputs(), -1, estimate);
  }
  return make_answer(problem_, terms, estimate);
}

}  // namespace convexis::stagewise
