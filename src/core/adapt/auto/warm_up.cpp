#include "core/adapt/auto/warm_up.h"

#include <algorithm>
#include <utility>

#include "core/adapt/auto/audit/audit.h"
#include "core/adapt/auto/design/doubts.h"
#include "core/adapt/auto/design/final_design.h"
#include "core/adapt/auto/design/schedule.h"
#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/parts/plan.h"
#include "core/adapt/auto/state/reach.h"
#include "core/adapt/auto/surrogate/rehearsal.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// With this many effective draws, a stage's own error can be believed.
constexpr double kSoundStage = 100;
// A warm-up that only checks a given law has one part in so many of the usual budget.
constexpr Index kPartsForCheck = 20;

// What all the warm-ups of a run have in common.
struct Setting {
  Run& run;
  const Budget& budget;
  Answer& answer;
  // Null if there is only one.
  Archive* archive;
};

// Steps 2 to 5, for one question.
WarmUpPart warm_up_for(const Setting& setting, Question& question, Frame frame, Budget& budget,
                       const Order& order) {
  Knowledge known(setting.run.problem(), question, std::move(frame));
  known.log_out_of_reach = log_share_out_of_reach(setting.budget.total());
  Archive* archive = setting.archive;
  Evaluator evaluator(setting.run, known, setting.answer, archive);

  // 2. Every region that matters. Inherited draws come after the plain ones, which must be alone.
  if (archive != nullptr) archive->begin_exploring();
  auto inherited = archive != nullptr ? archive->rounds_of(order.ancestors) : DrawnStages();
  const Explorers explorers = make_explorers(known);
  for (const ExplorerPtr& explorer : explorers) {
    explorer->explore(known, evaluator, budget);
    if (known.pool.drawn() > 0) evaluator.inherit(std::exchange(inherited, {}));
  }

  // 3. Rounds of fitting and drawing. What the draws turn up is followed, and tried in its turn.
  if (archive != nullptr) archive->begin_rounds(order.event, order.has_heirs);
  Proposer proposer(known, evaluator, budget);
  Schedule schedule(known, proposer, evaluator, budget);
  bool has_news = !known.findings.empty();
  Library last;
  do {
    while (const auto plan = has_news ? schedule.trial() : schedule.next()) {
      const Library library = plan->is_trial ? proposer.try_findings() : proposer.propose(false);
      evaluator.draw(library.laws(), library.exploring_weights(plan->curiosity),
                     std::max(plan->size, budget.least_round()));
      for (const ExplorerPtr& explorer : explorers) explorer->follow_up(known, evaluator, budget);
      has_news = proposer.adopt_findings();
    }
    last = proposer.propose(true);
  } while (proposer.is_surprised());

  // 4. How much of the answer lies beyond the reach of doubles.
  WarmUpPart part{order.event, {}};
  WarmUpResult& out = part.result;
  out.log_lost = audit(known, evaluator, budget);

  // 5. The proposal that the estimate will come from, and what is to be reported of it.
  RegionMap regions = map_regions(known, proposer.model(), proposer.sample());
  out.stage = final_design(known, proposer, last, regions, evaluator, setting.budget);
  const double allowance =
      order.report * kLandmarkShare * static_cast<double>(setting.budget.total());
  out.landmarks =
      find_landmarks(known, regions, proposer.sample(), evaluator, static_cast<Index>(allowance));
  for (Landmark& landmark : out.landmarks) landmark.event = order.event;
  out.stage.partition = std::move(regions.partition);
  for (const std::string& reason : warm_up_doubts(known, archive != nullptr))
    out.doubts.emplace_back(reason, -1);
  out.is_exposed = is_exposed(known);
  out.history = evaluator.history();
  out.dual = question.outputs.dual;
  if (evaluator.last_ess() > kSoundStage) out.check = setting.answer;
  if (archive != nullptr) part.summarise(known, proposer.model());
  return part;
}

// The first draws, which every part will ask for. Returns the offset of each event of a tail.
Vector survey(const Setting& setting, const Record& criterion, Frame frame, Budget budget) {
  const Problem& problem = setting.run.problem();
  const QuestionPtr question = make_question(problem, criterion, leading_event(problem));
  Knowledge known(problem, *question, std::move(frame));
  known.log_out_of_reach = log_share_out_of_reach(setting.budget.total());
  Evaluator evaluator(setting.run, known, setting.answer, setting.archive);
  plain_draws()->explore(known, evaluator, budget);
  if (known.frame.base != Frame::Base::kAnchorsOnly) wide_look()->explore(known, evaluator, budget);
  if (problem.kind != Problem::Kind::kTail) return {};
  return indicator_above(problem.indicators(setting.archive->first_values()).colwise().mean(), 0.5);
}

WarmUpResult warm_up_in_parts(Run& run, const Record& criterion, const Frame& frame,
                              const Budget& whole, Answer& answer) {
  const Problem& problem = run.problem();
  const Index total = whole.total();
  Archive archive;
  const Setting setting{run, whole, answer, &archive};
  const Vector offsets = survey(setting, criterion, frame, whole);
  const PlanPtr plan = problem.is_system() ? system_plan(problem, offsets)
                                           : curve_plan(problem, offsets, archive, total);
  std::vector<WarmUpPart> parts;
  const auto to_share = static_cast<double>(total - whole.spent());
  while (const std::optional<Order> order = plan->next(parts)) {
    const QuestionPtr question = make_question(problem, criterion, order->event);
    Budget budget = whole.part(static_cast<Index>(order->share * to_share), order->reach);
    parts.push_back(warm_up_for(setting, *question, frame, budget, *order));
  }
  const LawPtr nominal = as_mixture(archive.history().front().law)->components().front();
  WarmUpResult out = join_parts(std::move(parts), *plan, nominal, total - whole.spent());
  out.history = archive.history();
  return out;
}

// `budget` has already paid for the frame, and for any surrogate that was given up.
WarmUpResult plain_warm_up(Run& run, const Record& criterion, Frame frame, Budget budget,
                           Answer& answer) {
  const Problem& problem = run.problem();
  const Index total = budget.total();
  budget.allow_for(budget.spent());
  if (problem.events() > 1) return warm_up_in_parts(run, criterion, frame, budget, answer);
  const QuestionPtr question = make_question(problem, criterion);
  Budget check = budget.part(total / kPartsForCheck, 1.0 / kPartsForCheck);
  Budget& own = frame.final_law ? check : budget;
  return warm_up_for({run, budget, answer, nullptr}, *question, std::move(frame), own, {0}).result;
}

}  // namespace

WarmUpResult warm_up(Run& run, const Record& criterion, Totals totals, Answer& answer) {
  const Problem& problem = run.problem();
  const Budget budget(run, totals.plain);

  // 1. Coordinates in which the target is not far from a standard normal law.
  Frame frame = problem.nominal
                    ? nominal_frame(run)
                    : volume_frame(run, *make_question(problem, criterion), totals.plain);

  // On a small budget, a surrogate that forecasts well takes the function's place in the other
  // steps.
  const std::optional<Trained> trained =
      train_surrogate(run, frame, totals.screened - budget.spent(), totals.plain - budget.spent());
  const auto on_surrogate = [&](Run& own, Frame own_frame, Index own_total) {
    Answer unused;
    return plain_warm_up(own, criterion, std::move(own_frame), Budget(own, own_total), unused);
  };
  const Index total = trained ? budget.spent() + trained->left : totals.plain;
  WarmUpResult out = trained ? rehearse(run, frame, *trained, on_surrogate)
                             : plain_warm_up(run, criterion, std::move(frame), budget, answer);
  out.total = total;
  return out;
}

}  // namespace convexis
