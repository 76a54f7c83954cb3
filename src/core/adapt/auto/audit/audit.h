// What doubles cannot reach. Adaptation follows the mass to where numbers overflow, underflow or
// run out of digits, and the final draws would then integrate the cut-off function precisely. So
// before those, a few evaluations measure how much is cut off.
#pragma once

#include "core/adapt/auto/state/budget.h"
#include "core/adapt/auto/state/evaluator.h"

namespace convexis {

// For each of the final stage's terms, the log of how much of its mean is lost. It is right to
// within a small factor, and costs no evaluation unless some draws have come near such a limit.
Vector audit(Knowledge& known, const Evaluator& evaluator, const Budget& budget);

// What the audit's parts work with.
struct Audit {
  // Adds weighted draws, with a column for the log of what each loses of each term.
  void add(const Matrix& log_sizes, const Vector& log_weight);
  Matrix terms_of(const Draws& draws) const { return known.problem.terms(terms, draws.values); }
  Matrix log_terms_of(const Draws& draws) const { return terms_of(draws).array().abs().log(); }

  Knowledge& known;
  Run& run;
  Terms terms;
  // The evaluations that each part may spend.
  Index allowance;
  // Empty until something is added.
  Vector log_lost = {};
};

// Rows drawn with chances that are half in proportion to each of two weights, and the log of how
// many rows each stands for.
std::pair<Rows, Vector> pick_suspects(const Vector& log_first, const Vector& log_second,
                                      Index count, std::uint64_t key);

// In cut_offs.cpp. Mass beyond where the function or a coordinate overflows or underflows.
void audit_cut_offs(Audit& audit);
// In rounding.cpp. Mass that rounds onto the last double before a bound, or that lies between two
// doubles at which the function differs, as at a pole.
void audit_rounding(Audit& audit);

}  // namespace convexis
