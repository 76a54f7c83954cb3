#include "core/adapt/auto/state/ends.h"

#include <cmath>

#include "core/numerics/roots.h"
#include "core/run/run.h"
#include "core/sample/absence.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kAnchors = 64;
// An end is sought from this distance out, in the frame's units, or this share of a shorter way.
constexpr double kNearestEnd = 1e-3;
// A target has faded if it holds this share of its mass both at its end and this far along the way
// there. The end alone would not do: sqrt(x) is 0 at its end, and NaN beyond it is still a mistake.
constexpr double kFadedShare = 1e-7;
constexpr double kShortOfEnd = 0.9;

// Typical points of the target, or else the frame's origin.
Matrix anchors_of(const Knowledge& known, std::uint64_t key) {
  const Vector weight = normalised_weights(known.log_target() - known.pool.log_count);
  const Rows rows = systematic_rows((static_cast<double>(kAnchors) * weight).cwiseMin(1.0), key);
  return rows.empty() ? Matrix::Zero(1, known.dim()) : take_rows(known.pool.u, rows);
}

Vector log_target_of(const Knowledge& known, const Draws& draws) {
  const Vector values = known.question.log_target(draws.values, draws.log_base);
  return (values.array() < kInf).select(values, -kInf);
}

bool overflows_at(const Knowledge& known, const Draws& beyond) {
  return !beyond.values.hasNaN() && !beyond.values.allFinite() && !known.problem.is_posterior();
}

}  // namespace

bool is_extreme(const VectorView& x, double large) {
  const auto size = x.array().abs();
  return !(size < large && (size > 1 / large || size == 0)).all();
}

Ends find_ends(const Knowledge& known, Run& run, const Matrix& blanks) {
  const Index n = blanks.rows();
  const Matrix anchors = anchors_of(known, run.next_key());
  Ends ends{Matrix(n, blanks.cols()), {}, {}, {}, {}};
  Vector length(n);
  for (Index i = 0; i < n; ++i) {
    Index nearest = 0;
    const Matrix gaps = minus_row(anchors, blanks.row(i).transpose());
    length[i] = row_lengths(gaps).minCoeff(&nearest);
    ends.anchor.row(i) = anchors.row(nearest);
  }
  // A heavy tail throws its draws far beyond the end, so it is the log of the way that is halved.
  const auto along = [&](const Vector& log_share) -> Matrix {
    const Vector share = exp_of(log_share);
    return scale_rows(ends.anchor, 1 - share.array()) + scale_rows(blanks, share);
  };
  const auto is_beyond = [&](const Vector& log_share) -> Vector {
    const Draws draws = run.evaluate(known.frame.space, along(log_share));
    return 0.5 - indicator_above(log_target_of(known, draws), -kInf).array();
  };
  const Vector nearest = std::log(kNearestEnd) - log_of(length.cwiseMax(1.0)).array();
  const Brackets found = bisect(is_beyond, {nearest, Vector::Zero(n)}, kEndCost - 2);
  ends.inside = along(found.low);
  ends.outside = along(found.high);
  for (Index i = 0; i < n; ++i) {
    if (found.high[i] == 0) ends.outside.row(i) = blanks.row(i);
  }
  ends.at_inside = run.evaluate(known.frame.space, ends.inside);
  ends.at_outside = run.evaluate(known.frame.space, ends.outside);
  return ends;
}

void challenge_undefined(Knowledge& known, Run& run, const Matrix& points) {
  if (points.rows() == 0 || known.problem.nominal) return;
  const Space& space = *known.frame.space;
  const Vector log_reference = known.reference()->log_density_of(points);
  const LawPtr measure = known.has_normal_base() ? known.base_law() : known.reference();
  const Vector log_mass =
      (log_reference.array() > known.log_excused())
          .select(measure->log_density_of(points) - known.pool.log_count_at(points), -kInf);
  Index worst = 0;
  if (!(log_mass.maxCoeff(&worst) > std::log(kNegligibleMass))) return;
  (log_mass.array() > std::log(kNegligibleMass)).select(log_reference, -kInf).maxCoeff(&worst);
  const Vector point = points.row(worst).transpose();
  if (run.remaining() < 3 * kEndCost) run.refuse(space, point);

  const Ends end = find_ends(known, run, point.transpose());
  const Matrix before = end.anchor + kShortOfEnd * (end.inside - end.anchor);
  const double log_height =
      std::max(log_target_of(known, end.at_inside)[0],
               log_target_of(known, run.evaluate(known.frame.space, before))[0]);
  const double log_share = log_height - known.pool.log_count_at(before)[0] +
                           std::log(static_cast<double>(points.rows())) -
                           log_sum(known.log_target() - known.pool.log_count);
  // The audit will measure what is lost at the end of doubles.
  const bool ends_with_doubles =
      !known.has_normal_base() &&
      (overflows_at(known, end.at_outside) || is_extreme(end.at_outside.x.row(0).transpose()));
  if (!(log_share < std::log(kFadedShare)) && !ends_with_doubles) run.refuse(space, point);
  append_rows(known.excused, before);
}

}  // namespace convexis
