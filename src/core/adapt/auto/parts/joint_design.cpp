// One final stage from the proposals of several parts.
//
// If part k has the share a_k of the draws and the relative second moment m_k, its event's relative
// variance is at most m_k / a_k, and exactly that if no other part's draws reach it. The sum of
// these with importances c_k is least for a_k in proportion to sqrt(c_k m_k).
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/design/final_design.h"
#include "core/adapt/auto/parts/plan.h"

namespace convexis {
namespace {

// A part that is fitted worse than this must not starve the others.
constexpr double kWorstMoment = 25;
// A part that was never hit goes on looking, with this much of the weight of a perfect one.
constexpr double kUnhitWeight = 0.5;
// Each stratum is a control variate, and their cost for each draw grows as their number squared.
constexpr Index kMostStrata = 160;

// Laws with weights. A law that comes again has its weight added.
struct Blend {
  void add(const LawPtr& law, double weight) {
    for (Index j = 0; j < size_of(laws); ++j) {
      if (laws[j] != law) continue;
      weights[j] += weight;
      return;
    }
    laws.push_back(law);
    weights.push_back(weight);
  }
  Vector shares() const { return Record(weights).vector(); }
  void add_whole(const Blend& other) {
    if (other.laws.empty()) return;
    add(other.laws.size() == 1 ? other.laws.front()
                               : std::make_shared<Mixture>(other.laws, other.shares()),
        other.shares().sum());
  }

  std::vector<LawPtr> laws;
  std::vector<double> weights;
};

double weight_of(const WarmUpPart& part, const Duty& duty) {
  const double moment = std::fmax(std::fmin(part.second_moment, kWorstMoment), 1);
  return part.log_mass > -kInf ? std::sqrt(duty.importance * moment) : kUnhitWeight;
}

// Every stratum has a point in each unit. So the laws of a proposal that are due less than that, or
// that are too many, share one, and so do the proposals that are due less.
Blend strata_of(const std::vector<Contribution>& proposals, const LawPtr& nominal, Index unit) {
  double total = 0;
  for (const Contribution& own : proposals) total += own.weight;
  const double point = total / static_cast<double>(unit);
  const Index most = std::max<Index>(kMostStrata / size_of(proposals) - 1, 1);
  Blend strata;
  Blend rest;
  double nominal_weight = 0;
  for (const auto& [mixture, own_weight] : proposals) {
    Blend light;
    Index taken = 0;
    for (const Index j : largest_rows(mixture->weights(), mixture->size())) {
      const LawPtr& law = mixture->components()[j];
      const double weight = own_weight * mixture->weights()[j];
      if (are_same_law(*law, *nominal)) {
        nominal_weight += weight;
      } else {
        (weight >= point && taken++ < most ? strata : light).add(law, weight);
      }
    }
    (light.shares().sum() >= point ? strata : rest).add_whole(light);
  }
  if (nominal_weight > 0) (nominal_weight >= point ? strata : rest).add(nominal, nominal_weight);
  strata.add_whole(rest);
  return strata;
}

// The last stage of each part speaks for its own event.
Answer joint_check(const std::vector<WarmUpPart>& parts) {
  Answer out;
  for (const WarmUpPart& part : parts) {
    const Answer& own = part.result.check;
    if (own.empty()) continue;
    if (out.empty()) out.value = out.log_value = out.log_se = Vector::Constant(own.size(), kNaN);
    out.value[part.event] = own.value[part.event];
    out.log_value[part.event] = own.log_value[part.event];
    out.log_se[part.event] = own.log_se[part.event];
  }
  return out;
}

}  // namespace

WarmUpResult join_parts(std::vector<WarmUpPart> parts, const Plan& plan, const LawPtr& nominal,
                        Index n) {
  const std::vector<Duty> duties = plan.duties(parts);
  std::vector<Contribution> proposals = plan.bridges(parts, nominal);
  for (Index k = 0; k < size_of(parts); ++k)
    proposals.push_back({parts[k].result.stage.proposal, weight_of(parts[k], duties[k])});
  // Units that are too long are halved, so they are at least half of the largest.
  const Index unit = std::clamp<Index>(n / kFinalReplicates, 2, kLargestUnit / 2);
  const Blend strata = strata_of(proposals, nominal, unit);

  WarmUpResult whole;
  const Stage& first = parts.front().result.stage;
  whole.stage.space = first.space;
  lay_out(whole.stage, strata.laws, strata.shares(), n, kFinalReplicates, first.sobol);
  whole.check = joint_check(parts);
  plan.complete(parts, whole);
  for (Index k = 0; k < size_of(parts); ++k) {
    for (const Alarm& doubt : parts[k].result.doubts) {
      for (const Index entry : duties[k].entries) whole.doubts.emplace_back(doubt.first, entry);
    }
  }
  return whole;
}

}  // namespace convexis
