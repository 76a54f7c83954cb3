#include "core/adapt/auto/audit/audit.h"

#include <algorithm>
#include <cmath>

#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Each part may spend one evaluation in this many, within these bounds.
constexpr Index kBudgetParts = 40;
constexpr Index kLeastAllowance = 30;
constexpr Index kMostAllowance = 250;
// A proposal squares its coordinates, so it cannot follow the mass much further than this.
constexpr double kFarthestPoint = 1e140;

// As much lies beyond the reach of the proposals as just within it.
void audit_reach(Audit& audit) {
  const Pool& pool = audit.known.pool;
  if (pool.u.cwiseAbs().maxCoeff() < kFarthestPoint) return;
  const Vector is_far = indicator_above(pool.u.cwiseAbs().rowwise().maxCoeff(), kFarthestPoint);
  const Vector log_weight = pool.log_weight() + log_of(is_far);
  const Draws farthest =
      audit.run.evaluate(audit.known.frame.space, take_rows(pool.u, largest_rows(log_weight, 1)));
  audit.add(audit.log_terms_of(farthest), Vector::Constant(1, log_sum(log_weight)));
}

}  // namespace

void Audit::add(const Matrix& log_sizes, const Vector& log_weight) {
  if (log_lost.size() == 0) log_lost.setConstant(log_sizes.cols(), -kInf);
  for (Index k = 0; k < log_sizes.cols(); ++k) {
    for (Index i = 0; i < log_sizes.rows(); ++i) {
      const double log_size = log_sizes(i, k) + log_weight[i];
      if (!std::isnan(log_size)) log_lost[k] = log_add(log_lost[k], std::min(log_size, kHuge));
    }
  }
}

std::pair<Rows, Vector> pick_suspects(const Vector& log_first, const Vector& log_second,
                                      Index count, std::uint64_t key) {
  const Vector mixed = (normalised_weights(log_first) + normalised_weights(log_second)) / 2;
  const Vector chance =
      count >= mixed.size() || !mixed.allFinite()
          ? Vector::Constant(log_first.size(), std::min(1.0, static_cast<double>(count) /
                                                                 static_cast<double>(mixed.size())))
          : Vector((static_cast<double>(count) * mixed).cwiseMin(1.0));
  const Rows rows = systematic_rows(chance, key);
  return {rows, -log_of(take_rows(chance, rows))};
}

Vector audit(Knowledge& known, const Evaluator& evaluator, const Budget& budget) {
  if (known.hits() == 0 || known.frame.base == Frame::Base::kAnchorsOnly) return {};
  const Index allowance =
      std::min(std::clamp(budget.total() / kBudgetParts, kLeastAllowance, kMostAllowance),
               std::max<Index>(budget.total() - budget.spent(), 0) / 8);
  Audit own{known, evaluator.run(), known.question.terms(known.pool, true), allowance};
  for (const auto part : {audit_reach, audit_cut_offs, audit_rounding}) part(own);
  return own.log_lost;
}

}  // namespace convexis
