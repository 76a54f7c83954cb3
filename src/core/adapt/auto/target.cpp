#include "core/adapt/auto/target.h"

#include <algorithm>
#include <cmath>

#include "core/estimate/quantile.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

using Kind = Problem::Kind;

// The length of each row, without overflow.
Vector row_lengths(const Matrix& x) {
  if (x.cols() == 1) return x.cwiseAbs();
  Vector top = Vector::Constant(x.rows(), 1e-300);
  for (Index k = 0; k < x.cols(); ++k) top = top.cwiseMax(x.col(k).cwiseAbs());
  const Vector inverse = top.cwiseInverse();
  Vector squares = Vector::Zero(x.rows());
  for (Index k = 0; k < x.cols(); ++k) squares += x.col(k).cwiseProduct(inverse).cwiseAbs2();
  return top.cwiseProduct(squares.cwiseSqrt());
}

}  // namespace

Target::Target(const Problem& problem, const Record& criterion)
    : problem_(problem),
      criterion_(criterion, problem.outputs()),
      offset_(Vector::Zero(problem.outputs())),
      unit_(Vector::Ones(problem.outputs())),
      dual_(Vector::Constant(problem.outputs(), 1 / static_cast<double>(problem.outputs()))) {
  if (problem.kind == Kind::kTail) goal_ = problem.threshold;
  if (problem.is_posterior()) unit_.setZero();
}

void Target::centre(const Draws& plain) {
  const Index n = plain.size();
  if (problem_.kind == Kind::kTail && 2 * (plain.values.array() >= goal_).count() > n) {
    offset_[0] = 1;
    way_ = -1;
    goal_ = std::nextafter(-goal_, kInf);
  }
  if (problem_.kind != Kind::kMean) return;
  for (Index k = 0; k < offset_.size(); ++k) {
    Vector values = plain.values.col(k);
    std::nth_element(values.data(), values.data() + n / 2, values.data() + n);
    const double median = values[n / 2];
    const bool is_usual = 2 * (values.array() == median).count() > n;
    if (is_usual || (values.array() - median).abs().mean() < 0.1 * std::abs(median))
      offset_[k] = median;
  }
}

Rows Target::useful_rows(const Matrix& values, const Vector& log_base) const {
  Vector size = Vector::Ones(values.rows());
  if (problem_.kind == Kind::kTail) size = (scores(values).array() >= level_).cast<double>();
  if (problem_.kind == Kind::kMean) size = row_lengths(scaled(values, Vector::Ones(unit_.size())));
  return rows_where(values.rows(), [&](Index i) { return size[i] > 0 && log_base[i] > -kInf; });
}

void Target::update(const Pool& pool, Index elite) {
  if (pool.size() == 0) return;
  if (problem_.has_score()) update_level(pool, elite);
  if (problem_.kind == Kind::kMean ? unit_.size() > 1
                                   : problem_.is_posterior() && problem_.second) {
    update_units(pool);
  }
}

void Target::update_level(const Pool& pool, Index elite) {
  const Vector score = scores(pool.values);
  const Vector log_weight = pool.log_weight();
  if (problem_.kind == Kind::kQuantile) {
    // A little beyond the tail asked for, so that both sides of the quantile are sampled well.
    goal_ = weighted_tail_quantile(score, log_weight, std::log(1.3 * problem_.probability));
    const Vector beyond = (score.array() >= goal_).select(log_weight, -kInf);
    const double excess =
        exp_of(beyond, log_sum(beyond)).dot((score.array() - goal_).max(0.0).matrix());
    offset_[0] = goal_;
    unit_[0] = excess > 0 ? 0.7 / excess : 0;
  }
  const Rows best = largest_rows(score, elite);
  double level = score[best.back()];
  // On a plateau, any higher score is progress.
  const Index ties = (score.array() == level).count();
  if (level < goal_ && ties > elite && score[best.front()] > level) {
    level = (score.array() > level).select(score, kInf).minCoeff();
  }
  level_ = std::min(goal_, problem_.kind == Kind::kTail ? std::max(level, level_) : level);
}

void Target::update_units(const Pool& pool) {
  const Vector log_weight = pool.log_weight();
  if (problem_.is_posterior()) {
    const Vector weight = exp_of(log_weight, log_sum(log_weight));
    const bool is_known = effective_size(weight) > 50;
    offset_ = cross(pool.values, weight);
    const Vector spread =
        cross(scaled(pool.values, Vector::Ones(unit_.size())).cwiseAbs(), weight) *
        (2 * std::sqrt(static_cast<double>(unit_.size())));
    unit_ = (spread.array() > (is_known ? 1e-300 : kInf)).select(spread.cwiseInverse(), 0.0);
    return;
  }
  Matrix weighted = scaled(pool.values, Vector::Ones(unit_.size()));
  const Vector log_scale = weigh_terms(log_weight, weighted);
  const double log_mass = problem_.log_mass();
  Vector log_unit = log_of(criterion_.weights) / 2;
  for (Index k = 0; k < unit_.size() && criterion_.relative; ++k) {
    const double log_offset = offset_[k] == 0 ? -kInf : std::log(std::abs(offset_[k])) + log_mass;
    const double log_size =
        log_add(log_scale[k] + std::log(weighted.col(k).cwiseAbs().sum()), log_offset);
    log_unit[k] = log_size == -kInf ? -kInf : log_unit[k] - log_size;
  }
  if (log_unit.maxCoeff() > -kInf) unit_ = exp_of(log_unit, log_unit.maxCoeff()).cwiseMax(1e-300);
}

Matrix Target::scaled(const Matrix& values, const Vector& unit) const {
  return (values.rowwise() - offset_.transpose()) * unit.asDiagonal();
}

Vector Target::emphasised_size(const Matrix& values) const {
  // Half of the emphasis stays spread over all outputs, since the worst one may change.
  const Vector emphasis = (dual_.array() * static_cast<double>(dual_.size()) + 1) / 2;
  return row_lengths(scaled(values, unit_.cwiseProduct(emphasis.cwiseSqrt())));
}

Vector Target::log_density(const Matrix& values, const Vector& log_base) const {
  if (log_base.size() == 0) return log_base;
  if (problem_.kind == Kind::kMean) return log_base + log_of(emphasised_size(values));
  Vector out = log_base;
  if (problem_.kind != Kind::kTail && !unit_.isZero(0) && !is_provisional()) {
    const Vector length = row_lengths(scaled(values, unit_)).cwiseMin(1e150);
    out += log_of((1 + length.array().square()).matrix()) / 2;
  }
  if (problem_.has_score()) out = (scores(values).array() >= level_).select(out, -kInf);
  return out;
}

Matrix Target::directions(const Matrix& values) const {
  return emphasised_size(values).cwiseMax(1e-300).cwiseInverse().asDiagonal() *
         scaled(values, unit_);
}

Terms Target::terms(const Pool& pool, bool final) const {
  if (problem_.kind != Kind::kQuantile) return {offset_, {}};
  if (!final || pool.size() == 0) return {};
  return quantile_terms(scores(pool.values), pool.log_weight(), problem_.probability);
}

}  // namespace convexis
