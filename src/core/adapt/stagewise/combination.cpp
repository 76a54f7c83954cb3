#include "core/adapt/stagewise/combination.h"

#include <cmath>

namespace convexis::stagewise {
namespace {

Moments repeated(Moments stage, double times) {
  stage.n *= times;
  stage.scatter *= times;
  stage.absolute *= times;
  return stage;
}

// The factors that bring the first terms of `own` into other units.
void find_unit_factors(const Moments& own, const Vector& log_scale, Vector& factors) {
  for (Index k = 0; k < log_scale.size(); ++k) {
    factors[k] = own.log_scale[k] == log_scale[k] ? 1 : std::exp(own.log_scale[k] - log_scale[k]);
  }
}

}  // namespace

WeightedSums WeightedSums::of(const Moments& stage, double weight) {
  return {stage.n, repeated(stage, weight), repeated(stage, weight * weight)};
}

void WeightedSums::merge(const WeightedSums& other) {
  draws += other.draws;
  by_weight.merge(other.by_weight);
  by_square.merge(other.by_square);
}

Record WeightedSums::save() const {
  return Record()
      .set("draws", draws)
      .set("by_weight", by_weight.save())
      .set("by_squared_weight", by_square.save());
}

WeightedSums WeightedSums::load(const Record& record) {
  return {record["draws"].number_or(0), Moments::load(record["by_weight"]),
          Moments::load(record["by_squared_weight"])};
}

Vector Combination::mean(const std::vector<Summand>& summands, const Vector& log_scale) {
  Vector unit(log_scale.size());
  Vector sum = Vector::Zero(log_scale.size());
  double total = 0;
  for (const Summand& s : summands) {
    const Moments& own = *s.by_weight;
    find_unit_factors(own, log_scale, unit);
    sum += (s.weight * own.n) * unit.cwiseProduct(own.mean.head(sum.size()));
    total += s.weight * own.n;
  }
  return sum / total;
}

Combination::Combination(const std::vector<Summand>& summands, Index terms, bool with_moments) {
  if (summands.empty()) return;
  Vector& log_scale = estimate.log_scale;
  log_scale.setConstant(terms, -kInf);
  for (const Summand& s : summands) {
    if (s.by_weight->terms() < terms || s.by_square->terms() < terms) {
      throw Error("The saved fit does not match its function's number of outputs.");
    }
    log_scale = log_scale.cwiseMax(s.by_weight->log_scale.head(terms));
    total += s.weight * s.by_weight->n;
    draws += s.draws;
  }

  estimate.mean = mean(summands, log_scale);
  Vector unit(terms);
  Vector shift(terms);
  Vector squares = Vector::Zero(terms);
  double concentration = 0;
  estimate.covariance.setZero(terms, terms);
  for (const Summand& s : summands) {
    const Moments& own = *s.by_square;
    const double factor = s.weight * s.weight / (total * total);
    find_unit_factors(own, log_scale, unit);
    shift = unit.cwiseProduct(own.mean.head(terms)) - estimate.mean;
    for (Index k = 0; k < terms; ++k) {
      estimate.covariance.col(k) +=
          factor * (unit[k] * unit.cwiseProduct(own.scatter.col(k).head(terms)) +
                    (own.n * shift[k]) * shift);
    }
    if (with_moments) squares += factor * unit.cwiseAbs2().cwiseProduct(own.squares().head(terms));
    concentration += factor * own.n;
  }
  // One draw shows no scatter, and no error can be claimed from it.
  estimate.df = std::max(1 / concentration - 1, 1.0);
  if (draws > 1) {
    estimate.covariance /= std::max(1 - concentration, 1e-6);
  } else {
    estimate.covariance.diagonal() = estimate.mean.cwiseAbs2();
  }

  if (!with_moments) return;
  Vector absolute = Vector::Zero(terms);
  for (const Summand& s : summands) {
    find_unit_factors(*s.by_weight, log_scale, unit);
    absolute += (s.weight / total) * unit.cwiseProduct(s.by_weight->absolute.head(terms));
  }
  const Vector scatter = draws * (draws * squares - estimate.mean.cwiseAbs2());
  moments = {draws, log_scale, estimate.mean, scatter.asDiagonal(), {}, draws * absolute};
}

}  // namespace convexis::stagewise
