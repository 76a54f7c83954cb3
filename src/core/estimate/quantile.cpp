#include "core/estimate/quantile.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A tail that is more common than this is measured by what it leaves out, since the error of the
// weights' sum would swamp that.
constexpr double kCommonTail = 0.8;

// A sample in decreasing order of score, with the log of the weight at or above each.
class WeightedTail {
 public:
  WeightedTail(const VectorView& score, const VectorView& log_weight) {
    const Rows order = largest_rows(score, score.size());
    double total = -kInf;
    for (auto i = order.rbegin(); i != order.rend(); ++i)
      log_rests_.push_back(total = log_add(total, log_weight[*i]));
    total = -kInf;
    for (const Index i : order) {
      total = log_add(total, log_weight[i]);
      scores_.push_back(score[i]);
      log_tails_.push_back(total);
    }
  }
  Index place(double log_p) const {
    return std::upper_bound(log_tails_.begin(), log_tails_.end() - 1, log_p) - log_tails_.begin();
  }
  // The same for a tail that leaves out this log probability.
  Index place_leaving(double log_rest) const {
    return log_rests_.end() - 1 -
           std::upper_bound(log_rests_.begin(), log_rests_.end() - 1, log_rest);
  }
  double score(Index place) const { return scores_[place]; }
  bool is_atom(Index place) const {
    return (place > 0 && scores_[place - 1] == scores_[place]) ||
           (place + 1 < size_of(scores_) && scores_[place + 1] == scores_[place]);
  }

 private:
  std::vector<double> scores_;
  std::vector<double> log_tails_;
  // From the lowest score up.
  std::vector<double> log_rests_;
};

double logit(double log_p) { return log_p - std::log(-std::expm1(std::min(log_p, -1e-12))); }

// The tail probability as a function of the threshold, with its logit linear between thresholds.
struct TailCurve {
  Vector thresholds;
  Vector log_p;

  // The last threshold whose tail is above p, kept within the table.
  Index interval(double log_target) const {
    Index m = 0;
    while (m + 2 < thresholds.size() && log_p[m + 1] > log_target) ++m;
    return m;
  }
  double quantile(double log_target) const {
    const Index m = interval(log_target);
    if (thresholds[m + 1] == std::nextafter(thresholds[m], kInf)) return thresholds[m];
    const double fall = logit(log_p[m]) - logit(log_p[m + 1]);
    const double part = fall > 0 ? (logit(log_p[m]) - logit(log_target)) / fall : 0;
    return thresholds[m] + std::clamp(part, 0.0, 1.0) * (thresholds[m + 1] - thresholds[m]);
  }
  // The integral of P(score >= t) / p from the first threshold to `end`.
  double area(double end, double log_target) const {
    double total = 0;
    for (Index m = 0; m + 1 < thresholds.size() && thresholds[m] < end; ++m) {
      const double width = thresholds[m + 1] - thresholds[m];
      const double part = std::min(1.0, (end - thresholds[m]) / width);
      const double fall = std::clamp((log_p[m] - log_p[m + 1]) * part, 1e-12, 700.0);
      total += std::exp(log_p[m] - log_target) * part * width * -std::expm1(-fall) / fall;
    }
    return total;
  }
};

// In the logit of the tail probability: how far from a quantile its thresholds lie, on either side.
constexpr std::array<double, 8> kThresholdSteps = {0, 0.025, 0.06, 0.12, 0.25, 0.5, 1, 2.5};

// Adds the threshold at this logit, and returns it with the last one that was added for it.
std::pair<double, double> add_threshold(const WeightedTail& tail, double at,
                                        std::vector<double>& thresholds) {
  const Index place = at > logit(std::log(kCommonTail)) ? tail.place_leaving(-log_add(0, at))
                                                        : tail.place(-log_add(0, -at));
  thresholds.push_back(tail.score(place));
  // A second threshold just past an atom measures the atom itself.
  if (tail.is_atom(place)) thresholds.push_back(std::nextafter(tail.score(place), kInf));
  return {tail.score(place), thresholds.back()};
}

}  // namespace

double weighted_tail_quantile(const VectorView& score, const VectorView& log_weight, double log_p) {
  const WeightedTail tail(score, log_weight);
  return tail.score(tail.place(log_p));
}

Terms quantile_terms(const std::vector<const ScoreSample*>& samples, const Vector& probabilities) {
  const Index levels = probabilities.size();
  const Vector centres = probabilities.unaryExpr([](double p) { return logit(std::log(p)); });
  std::vector<double> thresholds;
  Vector middles(levels);
  // The least and the greatest threshold that each quantile would have on its own.
  Matrix spans(levels, 2);
  for (Index k = 0; k < levels; ++k) {
    const WeightedTail tail(samples[k]->score, samples[k]->log_weight);
    middles[k] = add_threshold(tail, centres[k], thresholds).first;
    spans.row(k).setConstant(middles[k]);
    for (const double step : kThresholdSteps) {
      for (const double way : {-1, 1}) {
        const double at = centres[k] - way * step;
        const bool is_own = (centres.array() - at).abs().minCoeff() >= std::abs(centres[k] - at);
        std::vector<double> unused;
        const auto [low, high] = add_threshold(tail, at, is_own ? thresholds : unused);
        spans.row(k) << std::min(spans(k, 0), low), std::max(spans(k, 1), high);
      }
    }
    if (spans(k, 0) < spans(k, 1)) continue;
    spans(k, 1) = thresholds.emplace_back(std::nextafter(middles[k], kInf));
  }
  std::sort(thresholds.begin(), thresholds.end());
  thresholds.erase(std::unique(thresholds.begin(), thresholds.end()), thresholds.end());
  Terms out{middles, Record(thresholds).vector()};
  Index commonest = 0;
  if (probabilities.maxCoeff(&commonest) > kCommonTail) {
    const ScoreSample& own = *samples[commonest];
    const WeightedTail tail(own.score, own.log_weight);
    const double edge = tail.score(tail.place_leaving(std::log(1 - kCommonTail)));
    out.centred = (out.thresholds.array() <= edge).count();
  }
  if (levels == 1) return out;
  const auto last = static_cast<double>(thresholds.size() - 1);
  const auto count_below = [&](double score) {
    return static_cast<double>((out.thresholds.array() < score).count());
  };
  out.windows.resize(levels, 2);
  for (Index k = 0; k < levels; ++k) {
    const double first =
        std::clamp(count_below(std::nextafter(spans(k, 0), kInf)) - 1, 0.0, last - 1);
    out.windows.row(k) << first, std::clamp(count_below(spans(k, 1)), first + 1, last);
  }
  return out;
}

QuantileEstimate estimate_quantile(const Terms& terms, Index level, double probability,
                                   const Estimate& estimate) {
  const bool has_all = terms.windows.size() == 0;
  const auto first = has_all ? 0 : static_cast<Index>(terms.windows(level, 0));
  const Index count =
      has_all ? terms.thresholds.size() : static_cast<Index>(terms.windows(level, 1)) - first + 1;
  const double log_target = std::log(probability);
  TailCurve curve{terms.thresholds.segment(first, count),
                  log_of(estimate.mean.segment(first, count).cwiseMax(0.0)) +
                      estimate.log_scale.segment(first, count)};
  for (Index k = first; k < std::min(terms.centred, first + count); ++k)
    curve.log_p[k - first] =
        std::log1p(std::max(estimate.mean[k] * std::exp(estimate.log_scale[k]), -1.0));
  QuantileEstimate out{};
  out.outside = !(curve.log_p[0] >= log_target && curve.log_p[count - 1] <= log_target);
  out.quantile = curve.quantile(log_target);
  const Index m = curve.interval(log_target);
  out.term = first + (curve.log_p[m] + curve.log_p[m + 1] > 2 * log_target ? m + 1 : m);
  // Woodruff's (1952) method: the probability's interval, read off the curve, gives the error.
  const double se = std::sqrt(estimate.covariance(out.term, out.term));
  const double log_p = curve.log_p[out.term - first];
  if (se > 0 && log_p > -kInf) {
    const double reach = 2 * se * std::exp(estimate.log_scale[out.term] - log_p);
    out.slope =
        (curve.quantile(log_target - reach) - curve.quantile(log_target + reach)) / (4 * se);
  }
  // Rockafellar and Uryasev (2000): q + E max(score - q, 0) / p, with the excess moved to q.
  const Index excess = terms.thresholds.size() + level;
  out.shortfall =
      out.quantile + estimate.mean[excess] * std::exp(estimate.log_scale[excess] - log_target) -
      (curve.area(out.quantile, log_target) - curve.area(terms.offset[level], log_target));
  out.moved = terms.offset[level] - out.quantile;
  const Index below = (curve.thresholds.array() <= out.quantile + out.moved / 2).count();
  out.crossed = first + std::max<Index>(below - 1, 0);
  return out;
}

}  // namespace convexis
