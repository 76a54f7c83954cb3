#include "core/estimate/diagnostics.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// Below this many effective draws the central limit theorem is no guide.
constexpr double kFewDraws = 20;
// A guarded proposal cuts off the tail of the weights where its fit ends. Given this many effective
// draws, a shape under kUnsoundShape then describes only that shoulder, and the error bar holds.
constexpr double kAmpleDraws = 100;
// Above this Pareto shape, no practical number of draws gives a true error (Vehtari et al., 2024).
constexpr double kUnsoundShape = 0.7;
// A tail with a finite mean has a shape under 1. An estimate above this describes no tail, but a
// few stragglers beside a flat mass.
constexpr double kStragglerShape = 2;
// A term this many times the mean of the effective draws is no part of a flat mass.
constexpr double kTallTerm = 5;
// About how many draws a fitted proposal needs for each effective one.
constexpr double kDrawsPerEffective = 3;
// Parts of a run that differ by more standard errors than this do not estimate the same thing.
constexpr double kDisagreement = 6;
// An exact fit has an error of a few roundings, but nobody needs warning of so small a loss as
// this.
constexpr double kLeastLoss = 1e-8;
// Points with no value matter if they have this share of the probability of those that count.
constexpr double kLeastUndefined = 1e-5;

// A Pareto shape above 1/2 means an infinite variance, but its estimate is also high when a few
// bounded weights stand a little above a flat mass. The difference is that a true heavy tail
// gives its largest terms a real share of the sum of squares. Where no guard cuts the tail off,
// a share of the stated error is enough.
bool is_heavy(double shape, double top_share_of_squares, bool is_swayed, bool is_cut_off) {
  if (shape > kUnsoundShape)
    return top_share_of_squares > 0.1 || (!is_cut_off && is_swayed && shape < kStragglerShape);
  return !is_cut_off && shape > 0.5 && top_share_of_squares > 0.3;
}

// A few dozen screened draws are no sign of a poor fit, and the largest of so few hold much of the
// squares anyway. This is about half as much again as they would hold of normal terms.
double ordinary_share(const Evidence& evidence, Index top) {
  const double part = static_cast<double>(top) / evidence.moments.n;
  return evidence.checks.is_corrected ? 3 * part * -std::log(part) : 0;
}

// Of the draws for several events, most are meant for the others and have next to no weight for
// this one. If they counted, its tail would be taken to reach down into the bulk of its weights.
double own_draws(const Problem& problem, double n, double ess) {
  return problem.events() > 1 ? std::min(n, std::max(kDrawsPerEffective * ess, kAmpleDraws)) : n;
}

// Whether an error of this size in its term's mean would move an entry by over its standard error.
bool shows_in(const Evidence& evidence, Index entry, double log_error) {
  const Moments& m = evidence.moments;
  const Index term = evidence.answer.term[entry];
  return log_error > m.log_scale[term] + std::log(kLeastLoss * m.absolute[term] / m.n) &&
         log_error + evidence.answer.log_gain[entry] > evidence.answer.log_se[entry];
}

// Whether the largest term towers over the rest, and alone is worth half a standard error. Even
// points and controls can take the error far below what the sum of squares suggests. A screened
// run's error always rests on its few largest corrections.
bool is_swayed_by(const Evidence& evidence, Index entry, double largest, double ess) {
  if (evidence.checks.is_corrected) return false;
  const Moments& m = evidence.moments;
  const Index term = evidence.answer.term[entry];
  return largest > kTallTerm * m.absolute[term] / ess &&
         shows_in(evidence, entry, m.log_scale[term] + std::log(2 * largest / m.n));
}

// If the function has overflowed, then about as much lies beyond that point as just before it.
double log_lost(const Evidence& evidence, Index term) {
  const Checks& checks = evidence.checks;
  return log_add(
      term < evidence.log_lost.size() ? evidence.log_lost[term] : -kInf,
      checks.undefined > 0 ? checks.log_brink[term] - std::log(evidence.moments.n) : -kInf);
}

// Under a law the weight of the points with no value is a probability, to set beside that of the
// points that count. Otherwise it is a share of the answer.
bool lacks_values(const Problem& problem, const Evidence& evidence) {
  const Checks& checks = evidence.checks;
  if (problem.nominal) return checks.log_undefined > checks.log_support + std::log(kLeastUndefined);
  const Moments& m = evidence.moments;
  const Index entry = problem.is_posterior() ? evidence.answer.size() - 1 : 0;
  const double log_size = m.log_scale[0] + std::log(m.absolute[0] / m.n);
  return shows_in(evidence, entry, checks.log_undefined - std::log(m.n) + log_size);
}

// A rare event must be judged by its own probability, whatever common ones are asked for beside it.
Rows events_lacking_values(const Problem& problem, const Evidence& evidence) {
  const Moments& m = evidence.moments;
  return rows_where(problem.events(), [&](Index i) {
    const Index term = evidence.answer.term[i];
    return evidence.checks.log_undefined >
           m.log_scale[term] + std::log(kLeastUndefined * m.absolute[term]);
  });
}

double log_plain_variance(const Problem& problem, const Evidence& evidence, Index term) {
  const bool has_plain = problem.nominal ? problem.scenarios.empty() : problem.box.is_finite();
  if (!has_plain || problem.is_posterior() || problem.kind == Problem::Kind::kQuantile) return kNaN;
  const Moments& m = evidence.moments;
  const double log_square = evidence.checks.log_plain[term] - std::log(m.n) + problem.log_mass();
  const double log_mean = m.log_scale[term] + std::log(std::abs(m.mean[term]));
  if (!(log_square > 2 * log_mean)) return -kInf;
  return log_square + std::log1p(-std::exp(2 * log_mean - log_square));
}

}  // namespace

Diagnostics diagnose(const Problem& problem, const Evidence& evidence) {
  Diagnostics out;
  const Answer& answer = evidence.answer;
  const Moments& moments = evidence.moments;
  const Checks& checks = evidence.checks;
  out.disagreement = evidence.disagreement;
  out.undefined = checks.undefined;
  out.ess = out.pareto_k = out.max_weight = out.hits = out.log_plain_variance =
      Vector::Constant(answer.size(), kNaN);
  out.alarms = evidence.alarms;
  if (answer.empty() || checks.hits.size() == 0) return out;

  const Vector ess = moments.effective_sizes();
  const Vector squares = moments.squares();
  for (Index i = 0; i < answer.size(); ++i) {
    const Index term = answer.term[i];
    const std::vector<double> tail = checks.largest(term);
    const Index top =
        std::min(std::clamp<Index>(static_cast<Index>(moments.n / 500), 3, 10), size_of(tail));
    const Vector sizes = exp_of(Record(tail).vector().tail(top), moments.log_scale[term]);
    out.ess[i] = ess[problem.is_posterior() ? 0 : term];
    out.hits[i] = checks.hits[term];
    out.pareto_k[i] = pareto_shape(tail, own_draws(problem, moments.n, out.ess[i]));
    out.log_plain_variance[i] = log_plain_variance(problem, evidence, term);
    if (top > 0) out.max_weight[i] = sizes[top - 1] / moments.absolute[term];

    const double top_share = sizes.squaredNorm() / squares[term];
    if (checks.hits[term] == 0) {
      // A function that always equalled a value other than 0 has been seen, and is constant. But
      // terms that are not 0 without a hit come from a forecast alone.
      const bool is_evidence = problem.is_posterior() && term == 0;
      if (is_evidence || answer.value[i] == 0 || !tail.empty())
        out.alarms.emplace_back("no_hits", i);
    } else if (std::isnan(answer.value[i]) || std::isnan(answer.log_se[i]) ||
               shows_in(evidence, i, log_lost(evidence, term))) {
      out.alarms.emplace_back("divergent", i);
    } else if (top_share > ordinary_share(evidence, top) &&
               is_heavy(out.pareto_k[i], top_share,
                        top > 0 && is_swayed_by(evidence, i, sizes[top - 1], ess[term]),
                        evidence.is_guarded && out.ess[i] >= kAmpleDraws)) {
      out.alarms.emplace_back("heavy_tail", i);
    } else if (out.ess[i] < std::min(kFewDraws, moments.n / 4)) {
      out.alarms.emplace_back("few_draws", i);
    } else if (top > 0 && sizes[top - 1] * sizes[top - 1] > 0.5 * squares[term]) {
      out.alarms.emplace_back("outlier", i);
    }
  }
  if (evidence.disagreement > kDisagreement) out.alarms.emplace_back("disagreement", -1);
  for (const Index i : answer.outside) out.alarms.emplace_back("quantile_outside", i);
  if (problem.events() > 1) {
    for (const Index i : events_lacking_values(problem, evidence))
      out.alarms.emplace_back("undefined", i);
  } else if (lacks_values(problem, evidence)) {
    out.alarms.emplace_back("undefined", -1);
  }
  return out;
}

Record Diagnostics::save() const {
  Record list = Record::list();
  for (const auto& [reason, entry] : alarms) {
    list.push(Record().set("reason", reason).set("entry", entry + 1));
  }
  return Record()
      .set("ess", ess)
      .set("pareto_k", pareto_k)
      .set("max_weight", max_weight)
      .set("hits", hits)
      .set("log_plain_variance", log_plain_variance)
      .set("disagreement", disagreement)
      .set("undefined", undefined)
      .set("alarms", std::move(list));
}

}  // namespace convexis
