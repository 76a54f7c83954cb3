// Where the user's function may lack a value: be NaN or infinite, or fail. Wide proposals reach
// points, such as a negative normal load 10 sd from its mean, that no user could foresee.
#pragma once

#include "core/sample/stage.h"

namespace convexis {

// A set of this probability is negligible.
inline constexpr double kNegligibleMass = 1e-10;

// One value for each point.
struct Absence {
  // 1 if the run may go on without a value there, and 0 if not.
  Vector is_allowed;
  // The log of the weight that the point has under the nominal law, or else the stage's reference.
  Vector log_weight;
};

// For points u of a stage, where the space gave `log_base`.
Absence judge_absence(const Problem& problem, const Stage& stage, const Matrix& u,
                      const Vector& log_base);

}  // namespace convexis
