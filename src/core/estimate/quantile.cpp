#include "core/estimate/quantile.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// A tail that is more common than this is measured by what it leaves out, since the error of the
// weights' sum would swamp that.
constexpr double kCommonTail = 0.8;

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

// The tail curve of a score with atoms. Every threshold is a value that the score took, or lies
// just past one, and the atoms between thresholds are known only if all lie on a lattice.
class SteppedCurve {
 public:
  explicit SteppedCurve(const TailCurve& curve) : curve_(curve), spacing_(find_spacing()) {}

  // Whether the score is known to have an atom among the quantiles at these tails.
  bool has_steps(double log_common, double log_rare) const {
    for (Index m = curve_.interval(log_common); m <= curve_.interval(log_rare); ++m) {
      if (is_past_atom(m + 1) || is_between_atoms(m)) return true;
    }
    return spacing_ > 0;
  }

  struct Reading {
    double value;
    // How far off it may be because the atoms around it were not each measured.
    double doubt;
  };
  Reading quantile(double log_target) const {
    const Index m = curve_.interval(log_target);
    const double low = value(m);
    const double high = value(m + 1);
    if (low == high || curve_.log_p[m] <= log_target) return {low, 0};
    if (curve_.log_p[m + 1] > log_target) return {high, 0};
    const double smooth = curve_.quantile(log_target);
    const double first = is_past_atom(m) ? 1 : 0;
    const double inside = spacing_ > 0 ? std::round((high - low) / spacing_) - first : 0;
    if (inside >= 1) {
      const double passed =
          std::min(std::floor(inside * (smooth - low) / (high - low)), inside - 1);
      return {low + (first + passed) * spacing_, inside > 1 ? spacing_ : 0};
    }
    if (!is_between_atoms(m)) return {smooth, 0};
    return {smooth - low < high - smooth ? low : high, high - low};
  }

 private:
  bool is_past_atom(Index m) const {
    return m > 0 && m < curve_.thresholds.size() &&
           curve_.thresholds[m] == std::nextafter(curve_.thresholds[m - 1], kInf);
  }
  bool is_between_atoms(Index m) const { return is_past_atom(m) && is_past_atom(m + 2); }
  double value(Index m) const { return curve_.thresholds[is_past_atom(m) ? m - 1 : m]; }

  // The step of the lattice, or 0 if there is none.
  double find_spacing() const {
    bool are_whole = true;
    bool are_atoms = true;
    std::vector<double> gaps;
    for (Index m = 0; m < curve_.thresholds.size(); ++m) {
      are_whole = are_whole && value(m) == std::round(value(m)) && std::abs(value(m)) < 1e12;
      are_atoms = are_atoms && (is_past_atom(m) || is_past_atom(m + 1));
      // Sums of decimals give one atom as several, which differ by their rounding.
      const double gap = m > 0 ? value(m) - value(m - 1) : 0;
      if (gap > 1e-13 * std::abs(value(m))) gaps.push_back(gap);
    }
    if (gaps.empty() || !(are_whole || are_atoms)) return 0;
    if (are_whole) {
      long long divisor = 0;
      for (const double gap : gaps) divisor = std::gcd(divisor, std::llround(gap));
      return static_cast<double>(divisor);
    }
    const double least = *std::min_element(gaps.begin(), gaps.end());
    const auto fits = [&](double gap) { return std::abs(std::remainder(gap / least, 1)) < 1e-6; };
    return std::all_of(gaps.begin(), gaps.end(), fits) ? least : 0;
  }

  const TailCurve& curve_;
  double spacing_;
};

// An estimate on the wrong atom is a whole step off, so a neighbour is ruled out only at this
// level.
constexpr double kSureOfAtom = 0.999;

// A half-width over this is an error whose 95% interval reaches it, at any degrees of freedom.
constexpr double kErrorsInHalfWidth = 1.95;

// In the logit of the tail probability: how far from a quantile its thresholds lie, on either side.
constexpr std::array<double, 8> kThresholdSteps = {0, 0.025, 0.06, 0.12, 0.25, 0.5, 1, 2.5};

// How many atoms on either side get thresholds of their own: for one quantile, and for them all.
constexpr Index kNearAtoms = 4;
constexpr Index kNearAtomsInAll = 24;

Index place_at_logit(const WeightedTail& tail, double at) {
  return at > logit(std::log(kCommonTail)) ? tail.place_leaving(-log_add(0, at))
                                           : tail.place(-log_add(0, -at));
}

// Adds the threshold at this place, and returns it with the last one that was added for it.
std::pair<double, double> add_threshold(const WeightedTail& tail, Index place,
                                        std::vector<double>& thresholds) {
  thresholds.push_back(tail.score(place));
  // A second threshold just past an atom measures the atom itself.
  if (tail.is_atom(place)) thresholds.push_back(std::nextafter(tail.score(place), kInf));
  return {tail.score(place), thresholds.back()};
}

// Measures the atoms next to the one at this logit, within the span of its other thresholds.
void add_near_atoms(const WeightedTail& tail, double at, Index count,
                    std::vector<double>& thresholds) {
  const Index middle = place_at_logit(tail, at);
  if (!tail.is_atom(middle)) return;
  const Index top = place_at_logit(tail, at - kThresholdSteps.back());
  const Index bottom = place_at_logit(tail, at + kThresholdSteps.back());
  for (const Index way : {-1, 1}) {
    Index place = middle;
    for (Index i = 0; i < count; ++i) {
      place = tail.neighbour(place, way);
      if (place < top || place > bottom) break;
      add_threshold(tail, place, thresholds);
    }
  }
}

}  // namespace

Terms quantile_terms(const std::vector<const ScoreSample*>& samples, const Vector& probabilities) {
  const Index levels = probabilities.size();
  const Vector centres = probabilities.unaryExpr([](double p) { return logit(std::log(p)); });
  std::vector<double> thresholds;
  Vector middles(levels);
  // The least and the greatest threshold that each quantile would have on its own.
  Matrix spans(levels, 2);
  for (Index k = 0; k < levels; ++k) {
    const WeightedTail tail(samples[k]->score, samples[k]->log_weight);
    middles[k] = add_threshold(tail, place_at_logit(tail, centres[k]), thresholds).first;
    add_near_atoms(tail, centres[k], std::min(kNearAtoms, kNearAtomsInAll / levels), thresholds);
    spans.row(k).setConstant(middles[k]);
    for (const double step : kThresholdSteps) {
      for (const double way : {-1, 1}) {
        const double at = centres[k] - way * step;
        const bool is_own = (centres.array() - at).abs().minCoeff() >= std::abs(centres[k] - at);
        std::vector<double> unused;
        const auto [low, high] =
            add_threshold(tail, place_at_logit(tail, at), is_own ? thresholds : unused);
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
  // Among atoms the interval reaches every one whose tail cannot be told from the probability.
  const auto plausible_tails = [&](double confidence) {
    const auto reach = [&](Index term) {
      return student_quantile(estimate.df, confidence) *
             std::sqrt(estimate.covariance(term, term)) *
             std::exp(estimate.log_scale[term] - log_target);
    };
    return std::pair(log_target + std::log1p(reach(first + m)),
                     log_target + std::log1p(-std::min(reach(first + m + 1), 0.999)));
  };
  const SteppedCurve steps(curve);
  const auto widest = plausible_tails(kSureOfAtom);
  if (steps.has_steps(widest.first, widest.second)) {
    const SteppedCurve::Reading found = steps.quantile(log_target);
    const auto distance = [&](const std::pair<double, double>& tails) {
      return std::max(found.value - steps.quantile(tails.first).value,
                      steps.quantile(tails.second).value - found.value);
    };
    const double usual = distance(plausible_tails(0.975));
    const bool is_one_atom = usual <= 1e-13 * std::abs(found.value);
    const double half_width = std::max(is_one_atom ? distance(widest) : usual, found.doubt);
    out.quantile = found.value;
    if (se > 0) out.slope = half_width / (kErrorsInHalfWidth * se);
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
