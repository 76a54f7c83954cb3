// A draw beyond the end of doubles counts as 0. It would have had about the weight that draws have
// just before the end, which is next to none if the target fades of itself.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/audit/audit.h"
#include "core/adapt/auto/state/ends.h"
#include "core/numerics/roots.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A value this small is about to underflow.
constexpr double kSmallValue = 1e-290;
// From here on 1 + x^2, or 1 + 1 / x^2, has lost its last digit.
constexpr double kCancels = 1e7;
// A function that has cancelled to its last digits goes in steps. They are looked for at so many
// points, over this factor in the coordinate. In the log, a step is a bend of over kStep, and
// a function that falls to 0 of itself bends by over kSmooth at its end.
constexpr Index kStairPoints = 12;
constexpr double kStairFactor = 4;
constexpr double kStep = 0.3;
constexpr double kSmooth = 0.05;

// The draws that may have come to nothing only because of the arithmetic.
Blanks suspects_of(const Knowledge& known) {
  Blanks out = known.undefined;
  const Blanks& zeros = known.zeros;
  if (zeros.size() == 0) return out;
  const Pool& pool = known.pool;
  const bool underflows =
      !known.question.is_density() &&
      normalised_weights(known.log_target() - pool.log_count)
              .dot(indicator_above(-row_lengths(pool.values), -kSmallValue)) > 1e-9;
  Matrix x(zeros.size(), known.problem.dim());
  Vector log_base(zeros.size());
  known.frame.space->map(zeros.u, x, log_base);
  const Rows rows = rows_where(x.rows(), [&](Index i) {
    if (!x.row(i).allFinite()) return true;
    return log_base[i] > -kInf && (underflows || is_extreme(x.row(i).transpose(), kCancels));
  });
  if (rows.empty()) return out;
  append_rows(out.u, take_rows(zeros.u, rows));
  append_rows(out.count, take_rows(zeros.count, rows));
  return out;
}

// As (1 - cos(x)) / x^3 does before it becomes 0 at x = 1e-8. A cut-off that the user wrote is
// smooth.
bool goes_in_steps(const Audit& audit, const Ends& ends, Index i) {
  const SpacePtr& space = audit.known.frame.space;
  const Vector x = ends.at_inside.x.row(i).transpose();
  Index j = 0;
  log_of((x.array() == 0).select(1.0, x.cwiseAbs())).cwiseAbs().maxCoeff(&j);
  const Matrix way = (ends.anchor - ends.inside).row(i).stableNormalized();
  const auto at = [&](const Vector& length) {
    return plus_row(product(length, way), ends.inside.row(i).transpose());
  };
  const auto excess = [&](double log_length) {
    const double moved = space->image(at(Vector::Constant(1, std::exp(log_length))))(0, j);
    return moved / x[j] > 0 ? std::abs(std::log(moved / x[j])) - std::log(kStairFactor) : 1;
  };
  const double length = std::exp(bisect(excess, -30, 10, 12).high[0]);
  const Draws draws = audit.run.evaluate(space, at(Vector::LinSpaced(kStairPoints, 0, length)));
  const Vector heights = audit.known.question.log_target(draws.values, draws.log_base);
  const Index n = kStairPoints - 2;
  const Vector bends = (heights.head(n) - 2 * heights.segment(1, n) + heights.tail(n)).cwiseAbs();
  return bends.allFinite() && bends[0] < kSmooth && bends.maxCoeff() > kStep;
}

bool is_arithmetic(const Audit& audit, const Ends& ends, Index i) {
  const Draws& inside = ends.at_inside;
  if (std::isnan(ends.at_outside.log_base[i]) || is_extreme(ends.at_outside.x.row(i).transpose()))
    return true;
  if (!audit.known.question.is_density() &&
      inside.values.row(i).cwiseAbs().maxCoeff() < kSmallValue)
    return true;
  return is_extreme(inside.x.row(i).transpose(), kCancels) && goes_in_steps(audit, ends, i);
}

}  // namespace

void audit_cut_offs(Audit& audit) {
  Knowledge& known = audit.known;
  // A probability loses at most that of the points with no value, which the diagnostics know.
  const Score* score = known.question.score();
  const Index count = audit.allowance / (kEndCost + kStairPoints);
  if (count == 0 || (score != nullptr && score->is_fixed)) return;
  const Blanks blanks = suspects_of(known);
  if (blanks.size() == 0) return;
  // The fitted mixture spills over an end that has mass before it.
  const Vector log_count = log_of(blanks.count);
  const Vector log_spill =
      log_count + known.reference()->log_density_of(blanks.u) - known.pool.log_count_at(blanks.u);
  auto [rows, log_weight] = pick_suspects(
      log_count, (log_spill.array() < kInf).select(log_spill, -kInf), count, audit.run.next_key());
  if (rows.empty()) return;
  const Ends ends = find_ends(known, audit.run, take_rows(blanks.u, rows));
  log_weight +=
      take_rows(log_count, rows) + ends.at_inside.log_base - known.pool.log_count_at(ends.inside);
  for (Index i = 0; i < log_weight.size(); ++i) {
    if (!(log_weight[i] > -kInf) || !is_arithmetic(audit, ends, i)) log_weight[i] = -kInf;
    if (std::isnan(ends.at_outside.log_base[i])) append_rows(known.excused, ends.inside.row(i));
  }
  audit.add(audit.log_terms_of(ends.at_inside), log_weight);
}

}  // namespace convexis
