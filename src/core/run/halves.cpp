#include "core/run/halves.h"

#include <algorithm>
#include <cmath>

namespace convexis {
namespace {

// With fewer effective draws or replicates, a half's own error is too rough to test against.
constexpr double kLeastHalfDraws = 30;
constexpr Index kLeastHalfReplicates = 6;
constexpr Index kPartsLeftOut = 8;

// Wallace's (1959) approximation to the normal value that is as rare as t is under Student's law.
double normal_equivalent(double t, double df) {
  return std::sqrt((df - 0.5) * std::log1p(t * t / df));
}

}  // namespace

Halves::Halves(Index planned, const Record& state)
    : planned_(planned),
      early_{Moments::load(state["early"]), {}},
      late_{Moments::load(state["late"]), {}},
      has_replicates_(state.has("early_replicates")) {
  if (!has_replicates_) return;
  early_.replicates = Replicates::load(state["early_replicates"]);
  late_.replicates = Replicates::load(state["late_replicates"]);
}

void Halves::save_into(Record& state) const {
  state.set("early", early_.moments.save()).set("late", late_.moments.save());
  if (!has_replicates_) return;
  state.set("early_replicates", early_.replicates.save());
  state.set("late_replicates", late_.replicates.save());
}

void Halves::add(const Stage& stage, Index unit, const Moments& terms) {
  const Index whole = stage.units_in_replicate();
  const Index count = planned_ / whole;
  // A change within a half would swell its error, so the middle of a long run belongs to neither.
  const Index outer = (count - count / kPartsLeftOut) / 2 * whole;
  const bool has_gap = count > 2 * kLeastHalfReplicates;
  const Index early_end = has_gap ? outer : (count + 1) / 2 * whole;
  const Index late_start = has_gap ? planned_ - outer : early_end;
  if (unit >= early_end && unit < late_start) return;
  Half& half = unit < early_end ? early_ : late_;
  half.moments.merge(terms);
  if (!stage.sobol || !has_replicates_) return;
  const Index place = unit < early_end ? unit : unit - late_start;
  half.replicates.add(stage.replicate_of(place), terms.means_only());
}

double Halves::disagreement(const Problem& problem, const Stage& stage) const {
  if (early_.moments.n == 0 || late_.moments.n == 0) return kNaN;
  const Vector draws = early_.moments.effective_sizes().cwiseMin(late_.moments.effective_sizes());
  // An event has a term to itself, so one that is seldom hit need not silence the others.
  const bool by_event = problem.kind == Problem::Kind::kTail;
  if (!((by_event ? draws.maxCoeff() : draws.minCoeff()) > kLeastHalfDraws)) return kNaN;
  const auto between = [&](const Estimate& a, const Estimate& b) {
    Answer early = make_answer(problem, stage.terms, a);
    if (by_event && !early.empty())
      early.log_se = (draws.array() > kLeastHalfDraws).select(early.log_se, kNaN);
    return discrepancy(early, make_answer(problem, stage.terms, b));
  };
  const Index fewest = std::min(early_.replicates.size(), late_.replicates.size());
  if (fewest < kLeastHalfReplicates)
    return between(regression_estimate(early_.moments), regression_estimate(late_.moments));
  // Where both halves take points from one sequence, their errors cancel, and their difference may
  // have twice the variance.
  const bool share_sequences =
      stage.lattice == 0 && early_.replicates.size() + late_.replicates.size() > stage.replicates;
  const double t = between(early_.replicates.estimate({}), late_.replicates.estimate({}));
  return normal_equivalent(share_sequences ? t / std::sqrt(2.0) : t,
                           static_cast<double>(2 * fewest - 2));
}

}  // namespace convexis
