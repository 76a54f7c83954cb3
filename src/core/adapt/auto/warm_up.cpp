#include "core/adapt/auto/warm_up.h"

#include <utility>

#include "core/adapt/auto/audit/audit.h"
#include "core/adapt/auto/design/doubts.h"
#include "core/adapt/auto/design/final_design.h"
#include "core/adapt/auto/design/region_map.h"
#include "core/adapt/auto/design/schedule.h"
#include "core/adapt/auto/explore/explorer.h"
#include "core/run/run.h"

namespace convexis {

WarmUpResult warm_up(Run& run, const Record& criterion, Index total, Answer& answer) {
  const Problem& problem = run.problem();
  const QuestionPtr question = make_question(problem, criterion);
  Budget budget(run, total);

  // 1. Coordinates in which the target is not far from a standard normal law.
  Knowledge known(problem, *question,
                  problem.nominal ? nominal_frame(run) : volume_frame(run, *question, total));
  budget.allow_for(budget.spent());

  // 2. Every region that matters.
  Evaluator evaluator(run, known, answer);
  const Explorers explorers = make_explorers(known);
  for (const ExplorerPtr& explorer : explorers) explorer->explore(known, evaluator, budget);

  // 3. Rounds of fitting and drawing. What the draws turn up is followed, and tried in its turn.
  Proposer proposer(known, evaluator, budget);
  Schedule schedule(known, proposer, evaluator, budget);
  bool has_news = !known.findings.empty();
  while (const auto plan = has_news ? schedule.trial() : schedule.next()) {
    const Library library = plan->is_trial ? proposer.try_findings() : proposer.propose(false);
    evaluator.draw(library.laws(), library.exploring_weights(plan->curiosity), plan->size);
    for (const ExplorerPtr& explorer : explorers) explorer->follow_up(known, evaluator, budget);
    has_news = proposer.adopt_findings();
  }

  // 4. How much of the answer lies beyond the reach of doubles.
  Vector log_lost = audit(known, evaluator, budget);

  // 5. The proposal that the estimate will come from.
  Stage stage = final_design(known, proposer, evaluator, budget);
  RegionMap regions = map_regions(known, proposer.model(), proposer.sample());
  stage.partition = std::move(regions.partition);
  return {std::move(stage),       std::move(regions.points), warm_up_doubts(known),
          std::move(log_lost),    is_exposed(known),         evaluator.history(),
          question->outputs.dual, evaluator.last_ess()};
}

}  // namespace convexis
