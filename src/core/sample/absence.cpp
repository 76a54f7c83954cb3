#include "core/sample/absence.h"

#include <cmath>

#include "core/support/rows.h"

namespace convexis {
namespace {

// Beyond this distance, a half-space has about kNegligibleMass under the standard normal law.
constexpr double kNegligibleRadius = 6.3;
// A reference only guesses at the target. So a run goes on past a point that it gives a small part
// of an average weight, and the diagnostics then compare the sum of those with the error.
constexpr double kLightWeight = 0.05;

}  // namespace

Absence judge_absence(const Problem& problem, const Stage& stage, const Matrix& u,
                      const Vector& log_base) {
  const Index n = u.rows();
  const Vector none = Vector::Constant(n, -kInf);
  const bool has_law = stage.space->nominal() != nullptr;
  if (!stage.proposal) {
    const double least = kNegligibleRadius * kNegligibleRadius;
    return {has_law ? indicator_above(squared_row_norms(u), least) : Vector::Ones(n), none};
  }
  if (!has_law && !stage.reference) return {Vector::Constant(n, stage.is_audited ? 1 : 0), none};
  const Vector log_q = stage.proposal->log_density_of(u);
  const double negligible = std::log(kNegligibleMass * static_cast<double>(stage.size));
  if (has_law) return {1 - indicator_above(log_base - log_q, negligible).array(), log_base - log_q};

  const Vector log_reference = stage.reference->log_density_of(u);
  Absence out{Vector(n), log_reference - log_q};
  const bool has_volume = !problem.is_posterior() && problem.box.is_finite();
  const double log_volume = problem.log_mass();
  for (Index i = 0; i < n; ++i) {
    if (log_reference[i] <= stage.log_excused) out.log_weight[i] = -kInf;
    const bool is_tiny = has_volume && log_base[i] - log_volume - log_q[i] <= negligible;
    out.is_allowed[i] = is_tiny || out.log_weight[i] < std::log(kLightWeight) ? 1 : 0;
  }
  return out;
}

}  // namespace convexis
