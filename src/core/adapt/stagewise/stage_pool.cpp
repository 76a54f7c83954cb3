#include "core/adapt/stagewise/stage_pool.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

// A weight taken from a stage's own draws leaves a bias that more stages do not shrink. So after
// this many, each stage is rated by the ones before it, which also bounds the memory.
constexpr Index kMostRated = 100;

// Enough of a stage's largest terms for the tail of all the stages together.
void trim(Checks& checks, double draws) {
  const auto kept = static_cast<Index>(4 * std::sqrt(draws)) + 10;
  for (std::vector<double>& tail : checks.tails) {
    if (size_of(tail) <= kept) continue;
    std::nth_element(tail.begin(), tail.begin() + kept, tail.end(), std::greater<>());
    tail = std::vector<double>(tail.begin(), tail.begin() + kept);
  }
}

}  // namespace

StagePool::StagePool(const Record& saved)
    : stages_(saved["stages"].count_or(0)),
      terms_(saved["terms"].count_or(0)),
      fixed_{WeightedSums::load(saved["early"]), WeightedSums::load(saved["middle"]),
             WeightedSums::load(saved["late"])},
      checks_(Checks::load(saved["checks"])),
      log_evidence_(saved["log_evidence"].number_or(-kInf)),
      effective_draws_(saved["effective_draws"].number_or(0)),
      log_recent_variance_(saved["log_recent_variance"].number_or(0)) {
  for (const Record& item : saved["rated"].items()) {
    rated_.push_back({{Moments::load(item["moments"]), Checks::load(item["checks"])},
                      {item["log_mean_weight"].number(), item["ess"].number()}});
  }
}

Record StagePool::save() const {
  Record rated = Record::list();
  for (const Rated& stage : rated_) {
    rated.push(Record()
                   .set("moments", stage.moments.save())
                   .set("checks", stage.checks.save())
                   .set("log_mean_weight", stage.weights.log_mean)
                   .set("ess", stage.weights.ess));
  }
  return Record()
      .set("stages", stages_)
      .set("terms", terms_)
      .set("rated", std::move(rated))
      .set("early", fixed_[0].save())
      .set("middle", fixed_[1].save())
      .set("late", fixed_[2].save())
      .set("checks", checks_.save())
      .set("log_evidence", log_evidence_)
      .set("effective_draws", effective_draws_)
      .set("log_recent_variance", log_recent_variance_);
}

double StagePool::draws() const {
  double total = fixed_[0].draws + fixed_[1].draws + fixed_[2].draws;
  for (const Rated& stage : rated_) total += stage.moments.n;
  return total;
}

void StagePool::add(const Tally& stage, double weight) {
  ++stages_;
  terms_ = stage.moments.terms();
  checks_.merge(stage.checks, std::log(weight));
  fixed_[2].merge(WeightedSums::of(stage.moments, weight));
  if (fixed_[2].draws >= fixed_[0].draws + fixed_[1].draws) {
    fixed_[0].merge(fixed_[1]);
    fixed_[1] = std::exchange(fixed_[2], {});
  }
}

double StagePool::add_rated(Tally stage, const Evenness& weights) {
  const double draws = stage.moments.n;
  terms_ = stage.moments.terms();
  if (weights.ess > 0) {
    effective_draws_ += weights.ess;
    const double share = weights.ess / effective_draws_;
    log_evidence_ = log_add(log_evidence_ + std::log1p(-share), weights.log_mean + std::log(share));
  }
  const double variance = rate(weights, draws);
  const double expected = std::exp(log_recent_variance_);
  log_recent_variance_ += (std::log(variance) - log_recent_variance_) / 4;
  if (size_of(rated_) == kMostRated) {
    add(stage, 1 / expected);
    return 1 / expected;
  }
  ++stages_;
  trim(stage.checks, draws);
  rated_.push_back({std::move(stage), weights});
  return 1 / variance;
}

// Equation (12), as a mean. A stage that missed the target has every w near 0, which (12) rates as
// a variance of only 1. That does no harm to a ratio, but it would drag the evidence down. Such a
// stage is known by a mean that is many of its own errors away, and is rated by that miss.
double StagePool::rate(const Evenness& weights, double draws) const {
  if (weights.ess == 0) return draws;
  const double mean = std::exp(weights.log_mean - log_evidence_);
  const double miss = (mean - 1) * (mean - 1);
  const double variance = mean * mean * (draws / weights.ess - 1) + miss;
  return std::max(draws * miss > 25 * variance ? draws * miss : variance, 1e-12);
}

std::vector<Summand> StagePool::summands() const {
  std::vector<Summand> out;
  out.reserve(rated_.size() + fixed_.size());
  for (const Rated& stage : rated_) {
    out.emplace_back(stage.moments, 1 / rate(stage.weights, stage.moments.n));
  }
  for (const WeightedSums& sums : fixed_) {
    if (sums.draws > 0) out.emplace_back(sums);
  }
  return out;
}

// A stage with one large w is rated down, so the rated mean is too low. Giving each stage the
// weight of the one before leaves no such bias, and the difference that this makes estimates it.
// The estimate stays as published, and the square of the bias joins its variance.
void StagePool::allow_for_bias(std::vector<Summand> summands, Estimate& estimate) const {
  if (rated_.size() < 2) return;
  for (std::size_t t = rated_.size() - 1; t > 0; --t) summands[t].weight = summands[t - 1].weight;
  const Vector bias = estimate.mean - Combination::mean(summands, estimate.log_scale);
  for (Index k = 0; k < terms_; ++k) estimate.covariance.col(k) += bias[k] * bias;
}

Estimate StagePool::estimate() const {
  std::vector<Summand> parts = summands();
  Estimate out = Combination(parts, terms_).estimate;
  allow_for_bias(std::move(parts), out);
  return out;
}

Evidence StagePool::evidence(const StageTerms& stage_terms, const Terms& terms) const {
  const std::vector<Summand> parts = summands();
  const Combination all(parts, terms_, true);
  Evidence out{stage_terms.answer(estimate(), terms), terms, all.moments, {}, kNaN, {}};
  const double log_mean_weight = std::log(all.total / all.draws);
  out.checks.merge(checks_, -log_mean_weight);
  for (Index t = 0; t < size_of(rated_); ++t) {
    out.checks.merge(rated_[t].checks, std::log(parts[t].weight) - log_mean_weight);
  }

  auto middle = parts.begin() + 1;
  for (double seen = parts.front().draws; middle != parts.end(); ++middle) {
    seen += middle->draws;
    if (2 * seen > all.draws) break;
  }
  if (middle == parts.end()) return out;
  const Combination early({parts.begin(), middle}, terms_, true);
  const Combination late({middle, parts.end()}, terms_, true);
  if (std::min(early.moments.effective_sizes().minCoeff(),
               late.moments.effective_sizes().minCoeff()) > 30) {
    out.disagreement = discrepancy(stage_terms.answer(early.estimate, terms),
                                   stage_terms.answer(late.estimate, terms));
  }
  return out;
}

}  // namespace convexis::stagewise
