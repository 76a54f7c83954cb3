#include "core/adapt/optimizers/steps.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

// The longest step in any block, in standard deviations of the proposal.
constexpr double kTrustRadius = 3;
// The share of a running mean that the newest stage takes.
constexpr double kNewest = 0.3;

double decline(double turns) { return std::pow(1 + turns, -0.75); }

// While hits are rare they may all come from one of several regions, and a location that followed
// them would lose the others. So if the spread is free too, the proposal widens first.
double patience(const Iteration& now, const ParameterBlock& block) {
  const std::vector<ParameterBlock>& blocks = now.family->blocks();
  const auto is_location = [](const ParameterBlock& b) {
    return b.name == "mean" || b.name == "location";
  };
  const auto is_spread = [](const ParameterBlock& b) {
    return b.geometry == ParameterBlock::Geometry::kDefinite || b.name == "sd" || b.name == "scale";
  };
  if (!is_location(block) || std::none_of(blocks.begin(), blocks.end(), is_spread)) return 1;
  return std::min(1.0, 4 * static_cast<double>(now.sample.size()) / now.sample.draws);
}

// This stage's mean weight over a running mean of them. Dividing by its own alone would bias the
// gradient. The old mean is capped because the weights fall by many orders early in a run.
double relative_mass(const Slope& slope, double draws, double share, Record& memory) {
  const double cap = slope.log_mass + std::log(4 * std::max(1.0, 1000 / draws));
  const double old = std::min(memory["log_mass"].number_or(slope.log_mass), cap);
  const double log_mean = log_add(std::log1p(-share) + old, std::log(share) + slope.log_mass);
  memory.set("log_mass", log_mean);
  return std::exp(slope.log_mass - log_mean);
}

}  // namespace

Record step_at(const Record& step, double decay, Index iteration) {
  const bool is_function = step.type() == Record::Type::kFunction;
  const double factor = is_function ? 1 : std::pow(static_cast<double>(iteration), -decay);
  const Record given = is_function ? step.call({iteration}) : step;
  const auto scaled = [&](const Record& one) {
    if (one.type() != Record::Type::kVector || one.matrix().size() != 1 ||
        !(one.number() >= 0 && one.number() < kInf)) {
      throw Error("A step size must be one finite number of at least 0, or a named list of them.");
    }
    return one.number() * factor;
  };
  if (given.type() != Record::Type::kList) return scaled(given);
  Record out = Record::list();
  for (const std::string& name : given.names()) out.set(name, scaled(given[name]));
  return out;
}

Vector Schedule::sizes(const Family& family, Index iteration) const {
  const Record step = step_at(step_, decay_, iteration);
  if (step.type() != Record::Type::kList) return Vector::Constant(family.size(), step.number());
  check_parameter_names(family, step, "step");
  Vector out(family.size());
  Index first = 0;
  for (const ParameterBlock& block : family.blocks()) {
    if (!step.has(block.name)) throw Error("`step` has no size for \"" + block.name + "\".");
    out.segment(first, block.size).setConstant(step[block.name].number());
    first += block.size;
  }
  return out;
}

FamilyPtr printed_member(const Iteration& now, const Vector& theta) {
  FamilyPtr member = theta.allFinite() ? now.family->at(theta) : nullptr;
  if (!member) {
    throw Error("Step " + std::to_string(now.number) +
                " took the proposal's parameters out of their range. Give a smaller `step`, or "
                "bounds in `lower` and `upper`, or no `step` for the scale-free default.");
  }
  return member;
}

// Each block's step size is a product. One factor is (1 + turns)^(-3/4), where a turn is a
// direction that opposes the one before, so that steps do not shrink while there is still a way to
// go. The other is the share of the direction that is not noise: that is read from the effective
// draws for each parameter, or from how well successive directions agree.
ScaleFree scale_free(const Iteration& now, Record& memory) {
  const Family& family = *now.family;
  const Slope slope = now.slope(Objective::Use::kStep);
  ScaleFree out{slope.direction(family, now.sample), Vector::Zero(family.size())};
  if (!out.direction.allFinite()) return {out.sizes, out.sizes};

  const Index count = size_of(family.blocks());
  const Vector before = recall(memory, "direction", family.size());
  Vector turns = recall(memory, "turns", count);
  Vector agreement = recall(memory, "agreement", count);
  const double ess = memory["ess"].number_or(slope.ess);
  const double mass = relative_mass(slope, now.sample.draws, decline(turns.maxCoeff()), memory);
  for (Index b = 0, first = 0; b < count; first += family.blocks()[b++].size) {
    const ParameterBlock& block = family.blocks()[b];
    const double signal =
        std::clamp(ess / static_cast<double>(block.degrees() + 4), agreement[b], 1.0);
    const double size = signal * decline(turns[b]) * patience(now, block);
    out.sizes.segment(first, block.size).setConstant(std::min(size, 1 / mass));

    const auto own = out.direction.segment(first, block.size);
    const auto old = before.segment(first, block.size);
    const double cosine = own.dot(old) / std::max(own.norm() * old.norm(), 1e-300);
    turns[b] += cosine < 0 ? signal : 0;
    agreement[b] += kNewest * (std::min(cosine, 1.0) - agreement[b]);
  }
  memory.set("direction", out.direction).set("turns", turns).set("agreement", agreement);
  memory.set("ess", ess + kNewest * (slope.ess - ess));
  out.direction *= mass;
  return out;
}

FamilyPtr trusted_move(const Iteration& now, const Family& from, Vector step) {
  Index first = 0;
  for (const ParameterBlock& block : from.blocks()) {
    auto own = step.segment(first, block.size);
    own /= std::max(1.0, own.norm() / kTrustRadius);
    first += block.size;
  }
  return step.allFinite() ? now.domain.confine(from.moved(step)) : nullptr;
}

FamilyPtr scale_free_step(const Iteration& now, Record& memory) {
  const ScaleFree step = scale_free(now, memory);
  return trusted_move(now, *now.family, step.sizes.cwiseProduct(step.direction));
}

}  // namespace convexis::stagewise
