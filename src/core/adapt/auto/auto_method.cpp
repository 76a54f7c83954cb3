#include "core/adapt/auto/auto_method.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/parts/plan.h"
#include "core/adapt/auto/warm_up.h"
#include "core/adapt/production_method.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A run is a series of epochs, each a warm-up and a production. There is one, unless the run may
// stop early or is continued: then a new one begins whenever the work ahead is so much greater than
// the work done that a better proposal pays for starting afresh.
constexpr Index kGrowth = 8;
// Even a warm-up with no allowance spends a few evaluations.
constexpr Index kLeastPerMode = 25;
constexpr Index kMostHistory = 11;
// Up to six dimensions, a tolerance of 10% begins with a budget of 150. However loose it is, that
// has this many for each dimension and for four more.
constexpr double kSearchEffort = 1.5;
constexpr double kLeastEffort = 12;

Record describe_history(const std::vector<PastProposal>& history) {
  Record list = Record::list();
  const Index count = std::min(size_of(history), kMostHistory);
  for (Index k = 0; k < count; ++k) {
    const PastProposal& past = history[k * size_of(history) / count];
    list.push(Record().set("stage", past.stage).set("proposal", past.law->describe()));
  }
  return list;
}

class AutoMethod final : public ProductionMethod {
 public:
  AutoMethod(const Run& run, const Record& options, const Record& state)
      : ProductionMethod(run, state),
        criterion_(options["criterion"]),
        may_screen_(options["surrogate"].number_or(1) != 0),
        epoch_end_(state["epoch_end"].count_or(0)),
        next_epoch_(state["next_epoch"].count_or(0)),
        next_screened_(state["next_screened"].count_or(0)),
        findings_(state["findings"]) {}

  bool advance(Run& run) override {
    // A fit that stopped in its warm-up may be continued with too little to begin it again.
    if (!production_ && problem_.is_system() &&
        run.remaining() < kLeastPerMode * problem_.outputs())
      return false;
    if (next_epoch_ == 0 || next_epoch_ > run.remaining()) {
      next_epoch_ = plan_epoch(run);
      next_screened_ = screened_epoch(run);
    }
    if (next_epoch_ > 0) {
      run.commit();
      begin_epoch(run);
      return true;
    }
    const Index in_epoch = epoch_end_ - run.used();
    return production_->advance(run, in_epoch >= production_->least_step()
                                         ? std::min(in_epoch, run.remaining())
                                         : run.remaining());
  }

  Evidence evidence() const override {
    Evidence out = ProductionMethod::evidence();
    out.is_guarded = !findings_["is_exposed"].flag();
    if (!production_ || production_->evaluations() == 0) return out;
    const Vector entries = findings_["alarm_entries"].vector();
    for (const Record& reason : findings_["alarms"].items()) {
      const Index k = &reason - findings_["alarms"].items().data();
      out.alarms.emplace_back(reason.text(), k < entries.size() ? std::lround(entries[k]) : -1);
    }
    out.log_lost = findings_["log_lost"].vector();
    if (findings_.has("check")) {
      Answer check;
      check.value = findings_["check"]["value"].vector();
      check.log_value = findings_["check"]["log_value"].vector();
      check.log_se = findings_["check"]["log_se"].vector();
      out.disagreement = std::fmax(out.disagreement, discrepancy(check, out.answer));
    }
    return out;
  }

  Record details() const override {
    Record out = ProductionMethod::details();
    if (!production_) return out;
    Record history = Record::list();
    const Record space = production_->stage().space->describe();
    for (Record item : findings_["history"].items()) {
      history.push(item.set("proposal", describe_mapped(item["proposal"], space, problem_.dim())));
    }
    history.push(Record().set("stage", findings_["first_stage"]).set("proposal", out["proposal"]));
    const auto [share, se] = production_->shares();
    const Matrix& points = findings_["region_points"].matrix();
    if (points.rows() > 0 && points.rows() == share.size() && share.allFinite()) {
      Record regions = findings_["design_points"];
      out.set("regions", regions.set("share", share).set("se", se).set("point", points));
    }
    return out.set("history", std::move(history)).set("dual", findings_["dual"]);
  }

  Record save() const override {
    return ProductionMethod::save()
        .set("epoch_end", epoch_end_)
        .set("next_epoch", next_epoch_)
        .set("next_screened", next_screened_)
        .set("findings", findings_);
  }

 private:
  // The budget of the epoch to begin now, or 0 to go on with this one.
  Index plan_epoch(const Run& run) const {
    const Settings& settings = run.settings();
    const bool is_timed = settings.time_limit < kInf;
    const Index d = problem_.dim();
    const Index first = (is_timed ? 1000 + 100 * d : 10000 + 500 * d) +
                        (expected_parts(problem_) - 1) * part_cost(d);
    if (!production_) {
      const bool may_stop = is_timed || settings.has_tolerance();
      return may_stop && run.remaining() > 3 * first ? first : run.remaining();
    }
    if (epoch_end_ - run.used() >= production_->least_step()) return 0;
    auto ahead = static_cast<double>(run.remaining());
    if (settings.has_tolerance() && diagnose(problem_, evidence()).alarms.empty()) {
      const double shortfall = run.shortfall(production_->answer(problem_));
      ahead =
          std::min(ahead, static_cast<double>(production_->evaluations()) * shortfall * shortfall);
    }
    if (is_timed) ahead = std::min(ahead, run.evaluations_in_time_left());
    if (!(ahead >= static_cast<double>(kGrowth * run.used()))) return 0;
    const Index step = std::max((kGrowth + 2) * run.used(), first);
    return (is_timed || settings.has_tolerance()) && run.remaining() > 3 * step ? step
                                                                                : run.remaining();
  }

  // A loose tolerance may be met after a few dozen evaluations if a surrogate serves. A region that
  // matters to it is sought with an effort in proportion to its inverse.
  Index screened_epoch(const Run& run) const {
    const Settings& settings = run.settings();
    if (!may_screen_ || settings.points == "independent") return 0;
    // The short epochs of a timed run are there to give a fast function an answer at once.
    if (!(settings.rel_tol > 0) || problem_.is_posterior())
      return next_epoch_ < run.remaining() ? 0 : next_epoch_;
    if (production_) return std::min((kGrowth + 2) * run.used(), next_epoch_);
    const auto dim = static_cast<double>(problem_.dim());
    const double effort = std::max(kLeastEffort * (dim + 4),
                                   kSearchEffort * std::max(dim + 4, 10.0) / settings.rel_tol);
    return static_cast<Index>(std::min(effort, static_cast<double>(next_epoch_)));
  }

  void begin_epoch(Run& run) {
    const Index start = run.used();
    WarmUpResult result = warm_up(run, criterion_, {next_screened_, next_epoch_}, warm_up_answer_);
    const Index end = start + result.total;
    Record alarms = Record::list();
    std::vector<double> entries;
    for (const auto& [reason, entry] : result.doubts) {
      alarms.push(reason);
      entries.push_back(static_cast<double>(entry));
    }
    Record findings = Record()
                          .set("alarms", std::move(alarms))
                          .set("history", describe_history(result.history))
                          .set("first_stage", run.stages() + 1);
    if (problem_.events() > 1 && !entries.empty()) findings.set("alarm_entries", entries);
    if (!result.landmarks.empty()) {
      findings.set("region_points", points_of(result.landmarks));
      if (problem_.has_score())
        findings.set("design_points", describe_design_points(result.landmarks));
    }
    if (result.is_exposed) findings.set("is_exposed", true);
    if (result.log_lost.size() > 0) findings.set("log_lost", result.log_lost);
    if (criterion_.has("combine")) findings.set("dual", result.dual);
    if (!result.check.empty()) {
      findings.set("check", Record()
                                .set("value", result.check.value)
                                .set("log_value", result.check.log_value)
                                .set("log_se", result.check.log_se));
    }
    begin_production(run, std::move(result.stage), end - run.used());
    findings_ = std::move(findings);
    epoch_end_ = end;
    next_epoch_ = 0;
    run.commit();
  }

  Record criterion_;
  bool may_screen_;
  Index epoch_end_;
  // The budget of an epoch whose warm-up has begun, so that a resumed run replays the same one.
  Index next_epoch_;
  // The same with a surrogate.
  Index next_screened_;
  Record findings_;
};

}  // namespace

std::unique_ptr<Method> make_auto_method(const Run& run, const Record& options,
                                         const Record& state) {
  return std::make_unique<AutoMethod>(run, options, state);
}

}  // namespace convexis
