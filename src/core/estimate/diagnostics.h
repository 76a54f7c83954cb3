// Whether an answer's error bar can be trusted, and if not, why.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "core/estimate/answer.h"
#include "core/estimate/checks.h"

namespace convexis {

// A reason's name, and the entry of the answer that it concerns or -1. R puts it into words.
using Alarm = std::pair<std::string, Index>;

// Everything that a method knows about its estimate.
struct Evidence {
  Answer answer;
  Terms terms;
  // Of the terms that were averaged.
  Moments moments;
  Checks checks;
  // The largest difference between independent parts of the run, in standard errors.
  double disagreement = kNaN;
  // Alarms that only the method can raise.
  std::vector<Alarm> alarms;
  // Whether the proposal has parts with far heavier tails than its fit to the target.
  bool is_guarded = false;
  // For each term, the log of how much of its mean lies beyond the reach of doubles. Empty if the
  // method has not looked.
  Vector log_lost = {};
};

// One value for each entry of the answer.
struct Diagnostics {
  Vector ess;
  Vector pareto_k;
  Vector max_weight;
  Vector hits;
  // The log of plain Monte Carlo's variance per draw. NaN where there is no such method.
  Vector log_plain_variance;
  double disagreement = kNaN;
  double undefined = 0;
  std::vector<Alarm> alarms;

  Record save() const;
};

Diagnostics diagnose(const Problem& problem, const Evidence& evidence);

}  // namespace convexis
