#include "core/adapt/stagewise/stagewise_method.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/stagewise/learner.h"
#include "core/adapt/stagewise/path.h"
#include "core/adapt/stagewise/plan.h"
#include "core/adapt/stagewise/stage_pool.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

bool is_self_normalised(const Problem& problem, const Record& options) {
  const bool asked = options["self_normalise"].number_or(problem.is_posterior() ? 1 : 0) != 0;
  if (asked && !problem.nominal && !problem.is_posterior()) {
    throw Error("An integral has no density whose weights could normalise its estimate.");
  }
  return asked;
}

const Law& starting_law(const Settings& settings) {
  if (settings.points == "sobol") {
    throw Error(
        "This method needs independent points: its error comes from the scatter of single draws, "
        "which says nothing about Sobol points. Use adapt_auto(), or give this method's final "
        "`proposal` to adapt_none().");
  }
  if (!settings.proposal) throw Error("This method needs a `proposal`.");
  return *settings.proposal;
}

class StagewiseMethod final : public Method {
 public:
  StagewiseMethod(const Run& run, const Record& options, const Record& state)
      : problem_(run.problem()),
        space_(native_space(problem_.nominal, problem_.box)),
        self_normalised_(is_self_normalised(problem_, options)),
        bounds_options_(options["bounds"]),
        plan_(options),
        learner_(problem_, starting_law(run.settings()), options, self_normalised_),
        stage_terms_(problem_, self_normalised_),
        stages_(state["stages"].count_or(0)),
        learnt_(learner_.load(state["learner"])),
        proposal_(stages_ > 0 ? learner_.load_member(state["proposal"]) : learnt_.iterate),
        average_is_next_(state["average_is_next"].flag()),
        warm_up_(Plan::WarmUp::load(state["warm_up"])),
        terms_(Terms::load(state["terms"])),
        pool_(state["pool"]),
        uncounted_(Moments::load(state["last_uncounted"])),
        bounds_(state["bounds"]),
        path_(state["path"]),
        answer_(stage_terms_.answer(pool_.estimate(), terms_)) {}

  bool advance(Run& run) override {
    const Index stage = stages_ + 1;
    const Index size = plan_.size(run, stage, !pool_.empty());
    if (size == 0) return false;
    // With averaged iterates, stages from the iterate give the gradients, and alternate with stages
    // from the average, which give the estimate (Akyildiz and Miguez 2021, section 3.3).
    const bool is_final = size == run.remaining();
    const bool from_average = learner_.averages() && (average_is_next_ || is_final);
    const FamilyPtr average = from_average ? learnt_.iterate->at(learnt_.average) : nullptr;
    const FamilyPtr proposal = average ? average : learnt_.iterate;
    const Target& target = learner_.target();
    const bool raising = target.is_raising(learnt_.target);
    const bool may_count = from_average == learner_.averages() &&
                           !(pool_.empty() && plan_.is_warm_up(run, stage, warm_up_, raising));
    double weight = may_count ? plan_.weight(stage) : 0;
    if (is_final && pool_.empty()) weight = 1;

    const bool extends = !pool_.empty() && !plan_.is_last_alone();
    const Vector log_floor =
        extends && weight > 0 && !plan_.is_rated() ? pool_.log_floor(weight) : Vector();
    Batch batch = draw(run, *proposal, size, log_floor);
    Draws& draws = batch.draws;
    const Terms terms = extends ? terms_ : stage_terms_.centre_on(draws);

    Learner::State learnt = learnt_;
    if (raising) target.raise_level(draws, learnt.target);
    const Answer first_guide = pool_.empty() ? rough_answer(batch) : Answer();
    const Answer& guide = pool_.empty() ? first_guide : answer_;
    const Vector log_target = target.log_density(draws, guide, learnt.target);
    Tally tally = stage_terms_.tally(batch, terms, log_floor);
    const Answer own = answer_of(tally.moments, terms);
    if (!from_average) learner_.learn(draws, log_target, own, guide, run.next_key(), learnt);

    // Nothing from here on calls the user's code, so the state changes whole or not at all.
    stages_ = stage;
    proposal_ = proposal;
    learnt_ = std::move(learnt);
    average_is_next_ = !from_average;
    path_.add(stage, *proposal);
    if (pool_.empty() && plan_.has_automatic_warm_up() && !warm_up_.over &&
        !target.is_raising(learnt_.target)) {
      warm_up_.observe(Evenness::of(log_target, draws).ess, size);
    }
    if (weight > 0 || pool_.empty()) terms_ = terms;
    if (weight > 0) {
      if (!bounds_options_.is_null()) bounds_ = bounds(draws, log_target);
      count(run, std::move(tally), draws, log_target, weight, own);
    } else {
      run.record(tally.moments, own);
      uncounted_ = std::move(tally.moments);
    }
    run.commit();
    return true;
  }

  Answer settled_answer() const override { return pool_.draws() >= 1000 ? answer_ : Answer(); }

  Evidence evidence() const override {
    if (!pool_.empty()) return pool_.evidence(stage_terms_, terms_);
    Evidence out;
    if (uncounted_.n > 0) out.answer = answer_of(uncounted_, terms_);
    out.alarms.emplace_back("unfinished", -1);
    return out;
  }

  Record details() const override {
    Record out = bounds_;
    out.set("proposal", proposal_->law()->describe());
    path_.report(std::max<Index>(stages_, 1), *proposal_, out);
    if (learnt_.target.dual.size() > 0) out.set("dual", learnt_.target.dual);
    return out;
  }

  Record save() const override {
    return Record()
        .set("stages", stages_)
        .set("learner", learnt_.save())
        .set("proposal", proposal_->save())
        .set("average_is_next", average_is_next_)
        .set("warm_up", warm_up_.save())
        .set("terms", terms_.save())
        .set("pool", pool_.save())
        .set("last_uncounted", uncounted_.save())
        .set("bounds", bounds_)
        .set("path", path_.save());
  }

 private:
  Batch draw(Run& run, const Family& proposal, Index size, const Vector& log_floor) const {
    Stage stage;
    stage.key = run.next_key();
    stage.space = space_;
    // A mixture is wrapped too, so that a worker draws from it exactly as this process would.
    stage.proposal =
        std::make_shared<Mixture>(std::vector<LawPtr>{proposal.law()}, Vector::Ones(1));
    stage.size = size;
    // Each block has a fixed cost, so there are few. A small budget suggests a slow function, for
    // which two blocks keep two workers busy.
    stage.parts = std::max(run.blocks_in(size, problem_.dim()),
                           std::min<Index>(size, run.settings().budget <= 100000 ? 2 : 1));
    stage.checked = stage_terms_.are_samplers();
    stage.log_floor = log_floor;
    stage.keep_until = 1;
    Batch out;
    run.sample_units(stage, 0, 1, [&](Index /*unit*/, Batch&& batch) { out = std::move(batch); });
    return out;
  }

  Answer answer_of(const Moments& stage, const Terms& terms) const {
    return stage_terms_.answer(Combination({{stage, 1}}, stage.terms()).estimate, terms);
  }

  // From the sampler's own sums, before the stage's terms are known.
  Answer rough_answer(const Batch& batch) const {
    const Combination own({{batch.moments, 1}}, batch.moments.terms());
    Answer out = make_answer(problem_, {}, own.estimate);
    const Terms centre = stage_terms_.centre_on(batch.draws);
    out.value.head(centre.offset.size()) = centre.offset;
    return out;
  }

  void count(Run& run, Tally tally, const Draws& draws, const Vector& log_target, double weight,
             const Answer& own) {
    const Moments moments = tally.moments;
    if (plan_.is_last_alone()) pool_ = {};
    if (plan_.is_rated()) {
      const bool by_density = self_normalised_ || problem_.is_posterior();
      weight = pool_.add_rated(std::move(tally),
                               Evenness::of(by_density ? draws.log_base : log_target, draws));
    } else {
      pool_.add(tally, weight);
    }
    answer_ = stage_terms_.answer(pool_.estimate(), terms_);
    run.record(moments, own, &answer_);

    // The latest draws are the best. Copying every stage's would be a fair part of its cost, so the
    // store is renewed at intervals, in case the run is stopped, and at the end.
    const Index capacity = run.settings().keep_draws;
    if (plan_.is_last_alone()) run.draws() = DrawStore(capacity);
    if (capacity > 0 && (run.draws().room() >= draws.size() || plan_.is_last_alone() ||
                         run.remaining() < capacity || run.used() / capacity % 16 == 1)) {
      run.draws().add_latest(problem_, draws, std::log(weight));
    }
  }

  // Akyildiz and Miguez's (2021) Theorems 1 and 2 and Remark 1, for one stage. If the target is the
  // integrand, the function in them is the sign of f times the integral of its size.
  Record bounds(const Draws& draws, const Vector& log_target) const {
    const Evenness weights = Evenness::of(log_target, draws);
    const auto n = static_cast<double>(draws.size());
    const double rho = n / weights.ess;
    double largest = 1;
    if (!learner_.target().is_density()) {
      const double log_evidence =
          self_normalised_ ? Evenness::of(draws.log_base, draws).log_mean : 0;
      largest = std::exp(weights.log_mean - log_evidence);
    } else if (!problem_.has_score()) {
      largest = bounds_options_["sup"].number_or(draws.values.cwiseAbs().maxCoeff());
    }
    const double unit = rho < kInf ? largest * largest * rho / n : kInf;
    return Record()
        .set("rho", rho)
        .set("mse_bound", self_normalised_ ? 4 * unit : unit)
        .set("bias_bound", self_normalised_ ? 12 * unit : 0);
  }

  const Problem& problem_;
  SpacePtr space_;
  bool self_normalised_;
  Record bounds_options_;
  Plan plan_;
  Learner learner_;
  StageTerms stage_terms_;

  Index stages_;
  Learner::State learnt_;
  // The one that the last stage drew from.
  FamilyPtr proposal_;
  bool average_is_next_;
  Plan::WarmUp warm_up_;
  Terms terms_;
  StagePool pool_;
  Moments uncounted_;
  Record bounds_;
  Path path_;
  Answer answer_;
};

}  // namespace
}  // namespace convexis::stagewise

std::unique_ptr<convexis::Method> convexis::make_stagewise_method(const Run& run,
                                                                  const Record& options,
                                                                  const Record& state) {
  if (run.problem().events() > 1) {
    throw Error(
        "This method adapts one proposal to one event, so it takes one threshold and a score of "
        "one "
        "column. Use adapt_auto() for several.");
  }
  return std::make_unique<stagewise::StagewiseMethod>(run, options, state);
}
