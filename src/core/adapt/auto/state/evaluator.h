// The warm-up's one way to the user's function: by draws, which join the pool, or through an
// oracle.
#pragma once

#include "core/adapt/auto/state/archive.h"
#include "core/adapt/auto/state/knowledge.h"

namespace convexis {

class Evaluator {
 public:
  // `answer` is kept up to date with the last stage's own estimate. Warm-ups that have the same
  // `archive` share their draws.
  Evaluator(Run& run, Knowledge& knowledge, Answer& answer, Archive* archive = nullptr)
      : run_(run), knowledge_(knowledge), answer_(answer), archive_(archive) {}

  // Draws a stage from a mixture of the laws, and adds it to the pool. Returns all its draws, of
  // use to the pool or not.
  Draws draw(const std::vector<LawPtr>& laws, const Vector& weights, Index n);
  void draw(const LawPtr& law, Index n) { draw({law}, Vector::Ones(1), n); }
  // Adds stages to the pool that another warm-up drew.
  void inherit(const DrawnStages& stages);
  // The log of the target, and the question's margin, at points of the frame.
  Oracle target(Index allowance) const;
  Oracle margin(Index allowance) const;

  // A stage that lacks only its proposal and size.
  Stage blank_stage(bool final) const;
  Run& run() const { return run_; }
  std::uint64_t next_key() const;
  void poll() const;

  const std::vector<PastProposal>& history() const { return history_; }
  // The least effective sample size of the last stage's terms.
  double last_ess() const { return last_ess_; }

 private:
  Index within_reach(Index allowance) const;
  DrawnStage sample(const std::vector<LawPtr>& laws, const Vector& weights, Index n);
  Draws take_in(DrawnStage stage);
  void keep_first_scores(const Draws& draws);
  void keep_blanks(const Batch& batch, const Rows& useful);

  Run& run_;
  Knowledge& knowledge_;
  Answer& answer_;
  Archive* archive_;
  std::vector<PastProposal> history_;
  double last_ess_ = 0;
};

}  // namespace convexis
