#include "core/adapt/auto/parts/plan.h"

#include <algorithm>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// Enough for a curve over eight orders of magnitude.
constexpr Index kUsualRungs = 8;

}  // namespace

void WarmUpPart::summarise(const Knowledge& known, const Model& model) {
  is_centred = known.question.score()->way < 0;
  second_moment = known.second_moment;
  const Pool& pool = known.pool;
  if (pool.size() == 0) return;
  if (known.hits() > 0)
    log_mass = log_sum((known.margins().array() >= 0).select(pool.log_weight(), -kInf));
  if (known.has_normal_base() && known.centres.rows() == size_of(model.components) &&
      !model.components.empty()) {
    centres = known.centres;
    masses = mixture_of(model.components)->weights();
  }
  const Score& score = *known.question.score();
  if (!score.is_fixed) sample = {score.of(pool.values), pool.log_weight()};
}

Index leading_event(const Problem& problem) {
  if (problem.is_system()) return 1;
  const bool is_tail = problem.kind == Problem::Kind::kTail;
  return largest_rows(is_tail ? problem.thresholds : Vector(-problem.probabilities), 1).front();
}

Index expected_parts(const Problem& problem) {
  return problem.is_system() ? problem.outputs()
                             : std::clamp<Index>(problem.events(), 1, kUsualRungs);
}

}  // namespace convexis
