#include "core/estimate/answer.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/estimate/quantile.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Entry i is offset + mean * exp(log_unit), and its error in that unit is about
// sum(weight * error of term) over at most two terms.
struct Linear {
  double offset;
  double mean;
  double log_unit;
  Index term;
  double weight;
  Index other = 0;
  double other_weight = 0;
};

Matrix carry(const std::vector<Linear>& entries, const Matrix& errors) {
  Matrix out(errors.rows(), size_of(entries));
  for (Index i = 0; i < out.cols(); ++i) {
    const Linear& e = entries[i];
    out.col(i) = e.weight * errors.col(e.term) + e.other_weight * errors.col(e.other);
  }
  return out;
}

std::vector<Linear> linearise(const Problem& problem, const Terms& terms, const Estimate& estimate,
                              Rows& outside) {
  const auto offset = [&](Index k) { return k < terms.offset.size() ? terms.offset[k] : 0.0; };
  const Vector& mean = estimate.mean;
  const Vector& log_scale = estimate.log_scale;
  std::vector<Linear> entries;
  if (problem.kind == Problem::Kind::kQuantile) {
    const Index levels = problem.events();
    if (terms.offset.size() != levels) throw Error("The saved fit does not match its quantiles.");
    entries.resize(2 * levels);
    for (Index k = 0; k < levels; ++k) {
      const double probability = problem.probabilities[k];
      const QuantileEstimate q = estimate_quantile(terms, k, probability, estimate);
      if (q.outside) outside.push_back(k);
      const Index excess = terms.thresholds.size() + k;
      entries[k] = {0, problem.sign * q.quantile, 0, q.term, problem.sign * q.slope};
      const auto unit = [&](Index term) {
        return problem.sign * std::exp(log_scale[term]) / probability;
      };
      entries[levels + k] = {0,         problem.sign * q.shortfall, 0, excess, unit(excess),
                             q.crossed, q.moved * unit(q.crossed)};
    }
  } else if (problem.is_posterior()) {
    const double evidence = mean[0] > 0 ? mean[0] : kNaN;
    for (Index k = 1; k < mean.size(); ++k) {
      const double ratio = mean[k] / evidence;
      entries.push_back({offset(k - 1), ratio, log_scale[k] - log_scale[0], k, 1 / evidence, 0,
                         -ratio / evidence});
    }
    entries.push_back({0, std::log(std::max(mean[0], 0.0)) + log_scale[0], 0, 0, 1 / evidence});
  } else {
    for (Index k = 0; k < (problem.has_score() ? problem.events() : problem.outputs()); ++k) {
      const double whole = offset(k) == 0 ? 0 : offset(k) * std::exp(problem.log_mass());
      entries.push_back({whole, mean[k], log_scale[k], k, 1});
    }
  }
  return entries;
}

// Satterthwaite's rule: replicates with heavy tails pin their variance down less well.
double effective_df(const VectorView& deviations, double df) {
  const double squares = deviations.squaredNorm();
  if (!(squares > 1e-150)) return df;
  const auto count = static_cast<double>(deviations.size());
  const double kurtosis = count * deviations.array().square().square().sum() / (squares * squares);
  return 2 / (2 / df + std::max(kurtosis - 3, 0.0) / count);
}

}  // namespace

double Answer::log_half_width(Index i) const {
  return log_se[i] + std::log(student_quantile(df[i], 0.975));
}

Answer make_answer(const Problem& problem, const Terms& terms, const Estimate& estimate) {
  Answer out;
  if (estimate.empty() ||
      (problem.kind == Problem::Kind::kQuantile && terms.thresholds.size() == 0)) {
    return out;
  }
  const std::vector<Linear> entries = linearise(problem, terms, estimate, out.outside);
  const Index count = size_of(entries);
  const Matrix covariance = carry(entries, carry(entries, estimate.covariance).transpose());
  const Vector se = covariance.diagonal().cwiseMax(0.0).cwiseSqrt();
  const Vector unit = (se.array() > 0).select(se.cwiseInverse(), 0.0);
  out.correlation = unit.asDiagonal() * covariance * unit.asDiagonal();
  out.correlation.diagonal().setOnes();
  out.value = out.log_value = out.log_se = out.df = out.log_gain =
      Vector::Constant(count, estimate.df);
  const Matrix deviations =
      estimate.deviations.size() > 0 ? carry(entries, estimate.deviations) : Matrix();
  for (Index i = 0; i < count; ++i) {
    const Linear& e = entries[i];
    const double log_size = e.log_unit + std::log(std::abs(e.mean));
    const double plain = e.log_unit == 0 ? e.mean : std::copysign(std::exp(log_size), e.mean);
    // Adding an offset of 0 would turn -0, a negative value that has underflowed, into +0.
    out.value[i] = e.offset == 0 ? plain : e.offset + plain;
    out.log_value[i] = e.offset == 0 ? log_size : std::log(std::abs(out.value[i]));
    // No error is smaller than the rounding of the log weights, however exact the fit.
    const double log_scale = estimate.log_scale[e.term];
    const double rounding =
        log_scale == -kInf ? 0 : 4 * kEpsilon * (4 + std::abs(log_scale)) * std::abs(e.weight);
    out.log_se[i] = log_add(e.log_unit + std::log(std::hypot(se[i], rounding)),
                            std::log(4 * kEpsilon * std::abs(e.offset)));
    if (deviations.size() > 0) out.df[i] = effective_df(deviations.col(i), estimate.df);
    out.term.push_back(e.term);
    out.log_gain[i] = e.log_unit + std::log(std::abs(e.weight)) - log_scale;
  }
  return out;
}

double discrepancy(const Answer& a, const Answer& b) {
  double largest = a.empty() || b.empty() ? kNaN : 0;
  for (Index i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (std::isnan(a.log_se[i]) || std::isnan(b.log_se[i])) continue;
    const double top = std::max({a.log_value[i], b.log_value[i], a.log_se[i], b.log_se[i]});
    const auto scaled = [&](const Answer& x) {
      return std::copysign(std::exp(x.log_value[i] - top), x.value[i]);
    };
    const double se = std::hypot(std::exp(a.log_se[i] - top), std::exp(b.log_se[i] - top));
    const double z = std::abs(scaled(a) - scaled(b)) / std::max(se, 1e-12);
    if (z > largest) largest = z;
  }
  return largest;
}

}  // namespace convexis
