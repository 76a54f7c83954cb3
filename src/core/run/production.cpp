#include "core/run/production.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/run/run.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr Index kTraceStages = 8;

// The nearest number of the form 2^k or 3 2^k.
Index round_binary(double wanted) {
  if (wanted < 1.5) return 1;
  const double power = std::exp2(std::floor(std::log2(wanted)));
  const double ratio = wanted / power;
  return static_cast<Index>(power * (ratio < 1.3 ? 1 : ratio < 1.65 ? 1.5 : 2));
}

}  // namespace

Production::Production(Run& run, Stage stage, Index planned)
    : stage_(std::move(stage)),
      planned_units_(std::max<Index>(1, planned / least_step()) * stage_.units_in_replicate()),
      halves_(planned_units_) {
  stage_.key = run.next_key();
  stage_.parts = run.blocks_in(stage_.size, stage_.space->drawn_dim());
  stage_.checked = true;
  run.draws() = DrawStore(run.settings().keep_draws);
}

Production::Production(const Record& record)
    : stage_(Stage::load(record["stage"])),
      planned_units_(record["planned_units"].count()),
      units_(record["units"].count()),
      replicates_(Replicates::load(record["replicates"])),
      all_(Moments::load(record["all"])),
      open_(Moments::load(record["open"])),
      halves_(planned_units_, record),
      region_sums_(RegionSums::load(record["region_sums"])),
      checks_(Checks::load(record["checks"])) {}

Record Production::save() const {
  Record state = Record()
                     .set("stage", stage_.save())
                     .set("planned_units", planned_units_)
                     .set("units", units_)
                     .set("replicates", replicates_.save())
                     .set("all", all_.save())
                     .set("open", open_.save())
                     .set("region_sums", region_sums_.save())
                     .set("checks", checks_.save());
  halves_.save_into(state);
  return state;
}

// Stages are equal up to the planned size, and then each adds a quarter.
Index Production::stage_end() const {
  const Index whole = stage_.units_in_replicate();
  const Index planned = planned_units_ / whole;
  const Index step = std::max<Index>(Replicates::kFolds, planned / kTraceStages);
  Index end = step;
  // The last planned stage takes in the remainder, so as not to leave a sliver.
  const auto is_sliver = [&] { return end <= planned && 2 * (planned - end) < step; };
  while (end <= units_ / whole || is_sliver())
    end += end < planned ? step : std::max(step, end / 4);
  return end * whole;
}

bool Production::advance(Run& run, Index allowed) {
  Stage stage = stage_;
  const bool divisible = !stage.sobol && stage.counts.empty();
  if (allowed < stage.size && divisible && allowed > 1) stage.size = allowed;
  const Index whole = stage.units_in_replicate();
  const Index fit = (units_ + allowed / stage.size) / whole * whole - units_;
  if (fit < 1 || stage.size < stage.parts) return false;
  // Sobol points are most even after whole rounds, so a tolerance is tested there.
  const Index round = stage.sobol && stage.lattice == 0 ? stage.replicates : whole;
  const Index growth =
      run.settings().has_tolerance() ? std::max<Index>(units_ / 4, 1) : std::max<Index>(units_, 64);
  const Index count = std::min(fit, (units_ + growth + round - 1) / round * round - units_);
  const Index end = units_ + count;
  const Index left = allowed - count * stage.size;
  const bool is_last = left < (divisible ? 2 : whole * stage.size);
  stage.log_floor = checks_.log_floor;
  stage.keep_until = units_ + (run.draws().room() + stage.size - 1) / stage.size;
  run.sample_units(stage, units_, end, [&](Index unit, Batch&& batch) {
    absorb(run, unit, std::move(batch),
           unit + 1 == end && (is_last || run.settings().has_tolerance()));
  });
  return true;
}

void Production::absorb(Run& run, Index unit, Batch&& batch, bool last) {
  const bool closes = last || unit + 1 == stage_end();
  const Moments terms = batch.moments.terms_only();
  if (stage_.sobol) replicates_.add(stage_.replicate_of(unit), batch.moments);
  halves_.add(stage_, unit, terms);
  if (stage_.has_regions())
    region_sums_.add(stage_.sobol ? stage_.replicate_of(unit) : unit, batch.log_by_region);
  open_.merge(stage_.sobol ? terms : batch.moments);
  all_.merge(stage_.sobol ? Moments(terms) : std::move(batch.moments));
  checks_.merge(batch.checks);
  run.draws().add(run.problem(), batch.draws);
  units_ = unit + 1;
  if (closes) {
    const Answer running = answer(run.problem());
    const Answer own = make_answer(run.problem(), stage_.terms, estimate_from(open_));
    run.record(open_, own, &running);
    open_ = {};
  }
  run.commit();
}

Estimate Production::estimate_from(const Moments& moments) const {
  return estimator ? estimator(moments) : regression_estimate(moments, component_controls(moments));
}

bool Production::settled() const {
  return stage_.sobol ? units_ >= stage_.replicates * stage_.units_in_replicate() : all_.n >= 1000;
}

Answer Production::answer(const Problem& problem) const {
  if (units_ == 0) return {};
  return make_answer(
      problem, stage_.terms,
      stage_.sobol ? replicates_.estimate(stage_.proposal->weights()) : estimate_from(all_));
}

Evidence Production::evidence(const Problem& problem) const {
  return {answer(problem), stage_.terms, all_, checks_, halves_.disagreement(problem, stage_), {}};
}

RegionSums::Shares Production::shares() const {
  if (stage_.has_regions())
    return region_sums_.empty() ? RegionSums::Shares() : region_sums_.shares();
  return {Vector::Ones(1), Vector::Zero(1)};
}

Record Production::describe_proposal() const {
  const Mixture& mixture = *stage_.proposal;
  return mapped_law(mixture.size() == 1 ? mixture.components().front() : stage_.proposal,
                    stage_.space)
      ->describe();
}

Stage plain_design(const Run& run, const LawPtr& proposal, Index n, bool sobol) {
  const Problem& problem = run.problem();
  Stage stage;
  stage.space = native_space(problem.nominal, problem.box);
  stage.proposal = as_mixture(proposal);
  if (sobol) {
    design_sobol(stage, stage.proposal->components(), stage.proposal->weights(), n, 4096);
    return stage;
  }
  const Index most = run.block_size(problem.dim());
  const bool may_stop = run.settings().has_tolerance() || run.settings().time_limit < kInf;
  stage.size = std::min(may_stop ? std::min<Index>(most, 256) : most, std::max<Index>(n / 32, 8));
  return stage;
}

void design_sobol(Stage& stage, const std::vector<LawPtr>& components, const Vector& weights,
                  Index n, Index unit_limit, Index replicates) {
  // A power of 2 of rounds keeps each component's total a round binary number.
  Index rounds = 1;
  while (n / (replicates * rounds) > unit_limit) rounds *= 2;
  const Index target = std::max<Index>(2, n / (replicates * rounds));
  const Vector shares = weights / weights.sum();
  std::vector<Index> counts(components.size());
  for (double size = 1.2 * static_cast<double>(target);; size *= 0.97) {
    for (Index j = 0; j < shares.size(); ++j) {
      counts[j] = shares[j] > 0 ? round_binary(shares[j] * size) : 0;
    }
    if (std::accumulate(counts.begin(), counts.end(), Index{0}) <= target || size < 1) break;
  }
  stage.stratify(components, counts);
  stage.sobol = true;
  stage.replicates = std::max<Index>(2, n / (stage.size * rounds));
}

}  // namespace convexis
