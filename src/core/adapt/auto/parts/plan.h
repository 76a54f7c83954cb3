// A problem with several events or quantiles gets a warm-up for each of some of them, its parts.
// Each is then searched and fitted as if it had been asked alone, and the final proposal is a
// mixture of theirs. A plan says which parts there are, and what each of them serves.
#pragma once

#include <memory>
#include <optional>

#include "core/adapt/auto/design/warm_up_result.h"
#include "core/estimate/quantile.h"

namespace convexis {

// What one warm-up among several has to say of its own event or quantile.
struct WarmUpPart {
  // Sets the fields after `result`.
  void summarise(const Knowledge& known, const Model& model);

  Index event;
  WarmUpResult result;
  // The log of the event's probability, or if it `is_centred` that of its exceptions. -Inf if no
  // draw showed either.
  double log_mass = -kInf;
  bool is_centred = false;
  // The relative second moment of its weights under its own proposal.
  double second_moment = kInf;
  // The centres of its fitted components in rows, and their masses. Empty unless the frame is
  // standard normal.
  Matrix centres = {};
  Vector masses = {};
  // For a quantile, all the draws that it saw.
  ScoreSample sample = {};
};

// The next warm-up to run.
struct Order {
  Index event;
  // Its share of the budget, and of what the warm-up's limit has left.
  double share = 1;
  double reach = 1;
  // What it may spend on design points, where 1 is what a question on its own may.
  double report = 1;
  // The events whose rounds it should have in its pool, and whether later parts may want its own.
  Rows ancestors = {};
  bool has_heirs = false;
};

// What a part does for the whole answer.
struct Duty {
  // How much the relative variance of its event counts in the sum that the mixture minimises.
  double importance = 1;
  // The entries of the answer that rest on its proposal.
  Rows entries = {};
};

// A proposal in the final mixture. A weight of 1 is that of a perfectly fitted part.
struct Contribution {
  MixturePtr law;
  double weight;
};

class Plan {
 public:
  virtual ~Plan() = default;
  virtual std::optional<Order> next(const std::vector<WarmUpPart>& done) = 0;
  // One for each part.
  virtual std::vector<Duty> duties(const std::vector<WarmUpPart>& parts) const = 0;
  // Proposals for the entries that lie between the parts.
  virtual std::vector<Contribution> bridges(const std::vector<WarmUpPart>& /*parts*/,
                                            const LawPtr& /*nominal*/) const {
    return {};
  }
  // Gives the whole its terms, regions and losses, and any doubts beyond those of the parts. It may
  // take from a part the doubts that others have settled.
  virtual void complete(std::vector<WarmUpPart>& parts, WarmUpResult& whole) const = 0;
};

using PlanPtr = std::unique_ptr<Plan>;

// For each event of a tail, `offsets` is 1 if it happened at most of the first draws.
// In system.cpp. A part for each failure mode.
PlanPtr system_plan(const Problem& problem, Vector offsets);
// In curve.cpp. Parts at some of the thresholds or quantiles of one score.
PlanPtr curve_plan(const Problem& problem, Vector offsets, const Archive& archive, Index total);

// The event that the first survey is made for.
Index leading_event(const Problem& problem);
// About how many parts there will be, and what a run should add to its budget for each.
Index expected_parts(const Problem& problem);
inline Index part_cost(Index dim) { return 1000 + 100 * dim; }

// In joint_design.cpp. The mixture of the parts' proposals, as a stage for n evaluations.
WarmUpResult join_parts(std::vector<WarmUpPart> parts, const Plan& plan, const LawPtr& nominal,
                        Index n);

}  // namespace convexis
