#include <algorithm>
#include <catch2/catch.hpp>
#include <cmath>

#include "core/estimate/checks.h"
#include "core/estimate/estimate.h"
#include "core/support/linalg.h"
#include "random_matrix.h"

namespace convexis {
namespace {

// The first `terms` columns are weighted, and any others are controls.
Moments moments_of(Matrix rows, Index terms, const Vector& log_weight) {
  const Vector log_scale = weigh_terms(log_weight, rows.leftCols(terms));
  return Moments::of(rows, log_scale);
}

Moments moments_of(const Matrix& rows) { return moments_of(rows, 1, Vector::Zero(rows.rows())); }

double mean_of(const Estimate& e) { return e.mean[0] * std::exp(e.log_scale[0]); }
double error_of(const Estimate& e) {
  return std::sqrt(e.covariance(0, 0)) * std::exp(e.log_scale[0]);
}

TEST_CASE("merged moments are those of the whole sample, at any scale") {
  const double offset = GENERATE(0.0, -1e5, 2000.0);
  Matrix rows = random_matrix(300, 3, 1).array() + 1;
  rows.topLeftCorner(120, 1).setZero();
  const Vector log_weight = 3 * random_matrix(300, 1, 2);
  Moments merged;
  Index at = 0;
  for (const Index size : {1, 99, 150, 50}) {
    const Vector shifted = log_weight.segment(at, size).array() + offset;
    merged = Moments::load(merged.save());
    merged.merge(moments_of(rows.middleRows(at, size), 2, shifted));
    at += size;
  }
  Matrix y = rows;
  for (Index k = 0; k < 2; ++k)
    y.col(k).array() *= exp_of(log_weight, merged.log_scale[k] - offset).array();
  CHECK(merged.n == 300);
  CHECK(merged.mean.isApprox(y.colwise().mean().transpose(), 1e-9));
  CHECK(merged.scatter.isApprox(gram(y.rowwise() - y.colwise().mean()), 1e-9));
  CHECK(merged.effective_sizes()[1] == Approx(std::pow(y.col(1).lpNorm<1>() / y.col(1).norm(), 2)));
}

TEST_CASE("a large weight on a term of 0 does not drown the others") {
  Matrix terms = (Matrix(3, 1) << 0, 2, 1).finished();
  const Vector log_scale = weigh_terms((Vector(3) << 0, -2000, -2000).finished(), terms);
  CHECK(log_scale[0] + 2000 == Approx(std::log(2)));
  CHECK(terms == (Matrix(3, 1) << 0, 1, 0.5).finished());
}

TEST_CASE("a regression estimate is the least-squares line at the control's mean") {
  Matrix rows = random_matrix(200, 3, 3);
  rows.col(0) += 5 * rows.col(1);
  rows.col(2) = rows.col(1);
  const Moments moments = moments_of(rows);
  const Estimate estimate = regression_estimate(moments, component_controls(moments));
  const Matrix centred = rows.rowwise() - rows.colwise().mean();
  const double slope = centred.col(0).dot(centred.col(1)) / centred.col(1).squaredNorm();
  const double residual = (centred.col(0) - slope * centred.col(1)).norm();
  CHECK(mean_of(estimate) == Approx(rows.col(0).mean() + slope * (1 - rows.col(1).mean())));
  CHECK(error_of(estimate) == Approx(residual / std::sqrt(200 * 198)));
  CHECK(estimate.df == 198);
}

TEST_CASE("replicates take their error from the scatter of their means") {
  const Matrix values = random_matrix(20, 32, 4).array() + 3;
  Replicates replicates;
  for (Index half = 0; half < 2; ++half) {
    for (Index r = 0; r < 32; ++r) replicates.add(r, moments_of(values.block(10 * half, r, 10, 1)));
    replicates = Replicates::load(replicates.save());
  }
  const Estimate estimate = replicates.estimate(Vector::Ones(1));
  const Vector deviations = values.colwise().mean().array() - values.mean();
  CHECK(mean_of(estimate) == Approx(values.mean()));
  CHECK(error_of(estimate) == Approx(deviations.norm() / std::sqrt(32 * 31)));
  CHECK(estimate.df == 31);
}

TEST_CASE("cross-fitted controls cut the error and leave no bias") {
  constexpr Index kRuns = 4000;
  Vector errors(kRuns);
  for (Index run = 0; run < kRuns; ++run) {
    // 10 z + z^2 has mean 1 and variance 102, or 2 beside z. Fitted on the same 128 draws, the
    // coefficient would bias it by about -2 / 128.
    const Eigen::ArrayXXd z = random_matrix(16, 8, 100 + run);
    Replicates replicates;
    for (Index r = 0; r < 8; ++r) {
      Matrix rows(16, 3);
      rows << 10 * z.col(r) + z.col(r).square(), 1 + z.col(r), 1 - z.col(r);
      replicates.add(r, moments_of(rows));
    }
    errors[run] = mean_of(replicates.estimate(Vector::Constant(2, 0.5))) - 1;
  }
  CHECK(std::abs(errors.mean()) < 4.5 * errors.norm() / kRuns);
  CHECK(errors.squaredNorm() / kRuns < 2 * 2.0 / 128);
}

TEST_CASE("the Pareto shape of merged tails is that of the law they came from") {
  constexpr Index kBlock = 5000;
  constexpr Index kBlocks = 20;
  const double shape = GENERATE(-0.3, 0.2, 0.7, 1.5);
  Checks checks;
  std::vector<double> all;
  for (Index block = 0; block < kBlocks; ++block) {
    Vector u(kBlock);
    kernels().uniform(block, 0, kBlock, u.data());
    const Vector log_weight = log_of(((u.array().pow(-shape) - 1) / shape).matrix()).array() - 900;
    all.insert(all.end(), log_weight.data(), log_weight.data() + kBlock);
    Matrix weighted = Matrix::Ones(kBlock, 1);
    const Vector log_scale = weigh_terms(log_weight, weighted);
    Checks own;
    own.observe(Matrix::Ones(kBlock, 1), weighted, log_scale, log_weight, checks.log_floor);
    checks.merge(own);
  }
  std::sort(all.begin(), all.end());
  const std::vector<double> largest = checks.largest(0);
  CHECK(largest.front() == Approx(all[all.size() - Checks::kTail - 1]).epsilon(1e-12));
  // The fit reads 3 sqrt(n) values, and has the variance (1 + shape)^2 for each.
  const double error = (1 + shape) / std::sqrt(3 * std::sqrt(kBlock * kBlocks));
  CHECK(std::abs(pareto_shape(largest, kBlock * kBlocks) - shape) < 4.5 * error);
}

TEST_CASE("a short or constant tail has no Pareto shape") {
  CHECK(std::isnan(pareto_shape({1, 2, 3}, 1000)));
  CHECK(std::isnan(pareto_shape(std::vector<double>(200, 1.5), 1000)));
}

}  // namespace
}  // namespace convexis
