#include "core/estimate/quantile.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A sample in decreasing order of score, with the log of the weight at or above each.
class WeightedTail {
 public:
  WeightedTail(const VectorView& score, const VectorView& log_weight) {
    double total = -kInf;
    for (const Index i : largest_rows(score, score.size())) {
      total = log_add(total, log_weight[i]);
      scores_.push_back(score[i]);
      log_tails_.push_back(total);
    }
  }
  Index place(double log_p) const {
    return std::upper_bound(log_tails_.begin(), log_tails_.end() - 1, log_p) - log_tails_.begin();
  }
  double score(Index place) const { return scores_[place]; }
  bool is_atom(Index place) const {
    return (place > 0 && scores_[place - 1] == scores_[place]) ||
           (place + 1 < size_of(scores_) && scores_[place + 1] == scores_[place]);
  }

 private:
  std::vector<double> scores_;
  std::vector<double> log_tails_;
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

}  // namespace

double weighted_tail_quantile(const VectorView& score, const VectorView& log_weight, double log_p) {
  const WeightedTail tail(score, log_weight);
  return tail.score(tail.place(log_p));
}

Terms quantile_terms(const VectorView& score, const VectorView& log_weight, double probability) {
  const WeightedTail tail(score, log_weight);
  const double centre = logit(std::log(probability));
  std::vector<double> thresholds;
  for (const double step : {0.0, 0.025, 0.06, 0.12, 0.25, 0.5, 1.0, 2.5}) {
    for (const double way : {-1, 1}) {
      const Index place = tail.place(-log_add(0, -centre - way * step));
      thresholds.push_back(tail.score(place));
      // A second threshold just past an atom measures the atom itself.
      if (tail.is_atom(place)) thresholds.push_back(std::nextafter(tail.score(place), kInf));
    }
  }
  const double middle = thresholds.front();
  std::sort(thresholds.begin(), thresholds.end());
  thresholds.erase(std::unique(thresholds.begin(), thresholds.end()), thresholds.end());
  if (thresholds.size() == 1) thresholds.push_back(std::nextafter(middle, kInf));
  return {Vector::Constant(1, middle), Record(thresholds).vector()};
}

QuantileEstimate estimate_quantile(const Terms& terms, double probability,
                                   const Estimate& estimate) {
  const Index count = terms.thresholds.size();
  const double log_target = std::log(probability);
  const TailCurve curve{terms.thresholds, log_of(estimate.mean.head(count).cwiseMax(0.0)) +
                                              estimate.log_scale.head(count)};
  QuantileEstimate out{};
  out.outside = !(curve.log_p[0] >= log_target && curve.log_p[count - 1] <= log_target);
  out.quantile = curve.quantile(log_target);
  const Index m = curve.interval(log_target);
  out.term = curve.log_p[m] + curve.log_p[m + 1] > 2 * log_target ? m + 1 : m;
  // Woodruff's (1952) method: the probability's interval, read off the curve, gives the error.
  const double se = std::sqrt(estimate.covariance(out.term, out.term));
  if (se > 0 && estimate.mean[out.term] > 0) {
    const double reach = 2 * se / estimate.mean[out.term];
    out.slope =
        (curve.quantile(log_target - reach) - curve.quantile(log_target + reach)) / (4 * se);
  }
  // Rockafellar and Uryasev (2000): q + E max(score - q, 0) / p, with the excess moved to q.
  out.shortfall = out.quantile +
                  estimate.mean[count] * std::exp(estimate.log_scale[count] - log_target) -
                  (curve.area(out.quantile, log_target) - curve.area(terms.offset[0], log_target));
  return out;
}

}  // namespace convexis
