#include "core/adapt/auto/state/evaluator.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/state/budget.h"
#include "core/adapt/auto/state/ends.h"
#include "core/adapt/auto/state/reach.h"
#include "core/numerics/least_squares.h"
#include "core/run/run.h"

namespace convexis {

std::uint64_t Evaluator::next_key() const { return run_.next_key(); }

void Evaluator::poll() const { run_.poll(); }

// Some searches ask for a fixed few evaluations, which on the least budgets are not there.
Index Evaluator::within_reach(Index allowance) const {
  return std::max<Index>(0, std::min(allowance, run_.remaining() - kLeastFinalDraws));
}

Oracle Evaluator::target(Index allowance) const {
  return target_oracle(run_, knowledge_.question, knowledge_.frame.space, within_reach(allowance),
                       knowledge_.findings.trail);
}

// A point out of reach takes the value of the last one on its ray that is not.
Oracle Evaluator::margin(Index allowance) const {
  const double reach = reach_of_searches(knowledge_);
  const auto evaluate = [this, reach](Matrix points) {
    const Vector lengths = squared_row_norms(points).cwiseSqrt();
    for (Index i = 0; i < points.rows(); ++i) {
      if (lengths[i] > reach) points.row(i) *= reach / lengths[i];
    }
    const Draws draws = run_.evaluate(knowledge_.frame.space, points);
    return knowledge_.question.margins(draws.values, draws.log_base);
  };
  return {evaluate, within_reach(allowance)};
}

Stage Evaluator::blank_stage(bool final) const {
  const Knowledge& known = knowledge_;
  Stage stage;
  stage.space = known.frame.space;
  stage.terms = known.question.terms(known.pool, final);
  // Of a quantile's thresholds, the middle one is nearest to it.
  stage.shared_term = stage.terms.thresholds.size() / 2;
  if (!known.problem.nominal) {
    stage.reference = known.reference();
    stage.log_excused = known.log_excused();
  }
  return stage;
}

// As many as a line through the score needs.
void Evaluator::keep_first_scores(const Draws& draws) {
  const Score* score = knowledge_.question.score();
  Draws& first = knowledge_.first_draws;
  const Index d = knowledge_.dim();
  if (score == nullptr || !score->is_fixed || d > kMostLineColumns) return;
  if (first.u.rows() >= 200 + 4 * d) return;
  append_rows(first.u, draws.u);
  append_rows(first.values, draws.values);
}

void Evaluator::keep_blanks(const Batch& batch, const Rows& useful) {
  const Matrix& u = batch.draws.u;
  const auto key = static_cast<std::uint64_t>(run_.used());
  knowledge_.undefined.add(batch.checks.undefined_points, key);
  if (knowledge_.question.score() != nullptr || size_of(useful) == u.rows()) return;
  std::vector<bool> is_blank(u.rows(), true);
  for (const Index i : useful) is_blank[i] = false;
  knowledge_.zeros.add(take_rows(u, rows_where(u.rows(), [&](Index i) { return is_blank[i]; })),
                       key);
}

DrawnStage Evaluator::sample(const std::vector<LawPtr>& laws, const Vector& weights, Index n) {
  Stage stage = blank_stage(false);
  stage.is_audited = true;
  stage.reference = nullptr;
  stage.sobol = run_.settings().points != "independent";
  // A law too light for a whole point gets one by chance.
  const auto size = static_cast<double>(std::max<Index>(n, 2));
  stage.stratify(kept_in_reach(knowledge_, laws),
                 systematic_counts(weights / weights.sum() * size, next_key()));
  Batch batch = run_.sample(stage);

  Answer own = make_answer(run_.problem(), stage.terms, regression_estimate(batch.moments));
  run_.record(batch.moments, own);
  if (!own.empty()) answer_ = own;
  last_ess_ = own.empty() ? 0 : knowledge_.question.least_ess(batch.moments.effective_sizes());
  const Index earlier = size_of(archive_ != nullptr ? archive_->history() : history_);
  const PastProposal proposal{own.empty() ? earlier + 1 : run_.stages(), stage.proposal};
  return {proposal, std::move(batch), std::move(own)};
}

Draws Evaluator::take_in(DrawnStage stage) {
  Question& question = knowledge_.question;
  Draws& draws = stage.batch.draws;
  const Index size = draws.size();
  question.note(stage.own, draws);
  Pool& pool = knowledge_.pool;
  const bool is_plain = pool.drawn() == 0 && knowledge_.frame.base != Frame::Base::kWhitened;
  if (is_plain) question.centre(draws);
  keep_first_scores(draws);
  const Rows useful = question.useful_rows(draws.values, draws.log_base);
  pool.add(draws, useful, stage.proposal.law, size);
  keep_blanks(stage.batch, useful);
  run_.poll();
  const Index elite = std::min(elite_size(knowledge_.dim()), std::max<Index>(2, size / 10));
  question.update(pool, elite, size_of(history_));
  challenge_undefined(knowledge_, run_, stage.batch.checks.undefined_points);
  return std::move(draws);
}

Draws Evaluator::draw(const std::vector<LawPtr>& laws, const Vector& weights, Index n) {
  const auto afresh = [&] { return sample(laws, weights, n); };
  last_ess_ = 0;
  DrawnStage stage = archive_ != nullptr ? archive_->fetch(laws, weights, n, afresh) : afresh();
  history_.push_back(stage.proposal);
  return take_in(std::move(stage));
}

void Evaluator::inherit(const DrawnStages& stages) {
  for (const DrawnStagePtr& stage : stages) take_in(*stage);
}

}  // namespace convexis
