#include "core/adapt/auto/fit/proposer.h"

#include <algorithm>

namespace convexis {
namespace {

// The solver's relative gap: a round only steers the next draws.
constexpr double kRoundGap = 2e-2;
constexpr double kLastGap = 2e-3;
// A smaller pool has not seen enough of the tails to say that nothing is left to learn.
constexpr double kSettledDraws = 2000;

// Enough points for a covariance matrix, within 3 million numbers.
Index round_sample_size(Index dim, bool is_last) {
  return std::min((is_last ? 4000 : 2000) + 100 * std::min<Index>(dim, 60), 3000000 / dim);
}

}  // namespace

Proposer::Proposer(Knowledge& known, const Evaluator& evaluator, const Budget& budget)
    : known_(known), evaluator_(evaluator), budget_(budget), fitters_(make_fitters(known)) {
  adopt_findings();
}

void Proposer::adopt_findings() {
  if (adopted_ == known_.findings.revision) return;
  adopted_ = known_.findings.revision;
  model_.components = known_.findings.seeds;
  if (!model_.components.empty()) known_.fitted = model_.law();
}

Library Proposer::collect(const Round& round) const {
  Library library;
  for (const FitterPtr& fitter : fitters_) fitter->offer(round, model_, library);
  return library;
}

Library Proposer::try_findings() { return collect({known_, evaluator_, budget_, {}, {}}); }

Library Proposer::propose(bool is_last) {
  Round round{known_, evaluator_, budget_, known_.log_target(), {}, is_last};
  sample_ = round.sample = round.thin(round_sample_size(known_.dim(), is_last));
  if (sample_.size() == 0) return collect(round);
  const Index before = size_of(model_.components);
  for (const FitterPtr& fitter : fitters_) {
    evaluator_.poll();
    fitter->fit(round, model_);
  }
  Library library = collect(round);
  model_.second_moment = library.weigh(sample_, known_.pool, known_.question.outputs,
                                       is_last ? kLastGap : kRoundGap, [this] { evaluator_.poll(); });
  if (!is_last) {
    for (const FitterPtr& fitter : fitters_) fitter->extend(round, model_, library);
  }
  if (!model_.components.empty()) known_.fitted = model_.law();
  quiet_rounds_ = is_quiet(before) ? quiet_rounds_ + 1 : 0;
  return library;
}

// More draws pay only while the mixture grows or sampling noise is a fair part of its misfit.
bool Proposer::is_quiet(Index components_before) const {
  double parameters = 0;
  for (const Component& c : model_.components) parameters += c.parameters;
  const double ess = known_.pool_ess();
  return size_of(model_.components) <= components_before && ess > kSettledDraws &&
         !known_.question.is_provisional() &&
         parameters / ess < 0.05 * std::max(model_.second_moment - 1.1, 0.01);
}

}  // namespace convexis
