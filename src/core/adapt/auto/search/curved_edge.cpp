#include "core/adapt/auto/search/curved_edge.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostCurveSteps = 24;
constexpr double kCurveDifference = 1e-4;
// In standard deviations: the longest step, and how near the edge and the normal the last point is.
constexpr double kLongestMove = 2;
constexpr double kLastGapToEdge = 0.05;
constexpr double kLastMove = 0.15;
// The variances along the edge that a few steps can vouch for.
constexpr double kLeastEdgeVariance = 0.03;
constexpr double kMostEdgeVariance = 2;

// Powell's damped BFGS update, which keeps the curvature positive.
void learn(Matrix& curvature, const Vector& step, Vector change) {
  const Vector expected = product(curvature, step);
  const double own = step.dot(expected);
  if (!(own > 1e-12)) return;
  if (step.dot(change) < 0.2 * own) {
    const double share = 0.8 * own / (own - step.dot(change));
    change = share * change + (1 - share) * expected;
  }
  curvature += product(change / step.dot(change), change.transpose()) -
               product(expected / own, expected.transpose());
}

// A move that lowers the distance plus a price on the gap. Each try is also brought back towards
// the edge, which a long step along a curve has left.
std::optional<Vector> accepted_move(Oracle& score, const Vector& u, const LocalPlane& here,
                                    Vector move, double price) {
  const auto merit = [&](const Vector& at, double gap) {
    return at.squaredNorm() / 2 + price * std::abs(gap);
  };
  const auto gap_at = [&](const Vector& at) { return -score.at(at) / here.steepness; };
  const double now = merit(u, here.gap());
  for (int tries = 0; tries < 4; ++tries, move *= 0.35) {
    const double gap = gap_at(u + move);
    if (merit(u + move, gap) < now) return move;
    const Vector back = move + (gap - here.gap() + here.normal.dot(move)) * here.normal;
    if (back.norm() < 2 * move.norm() && merit(u + back, gap_at(u + back)) < now) return back;
  }
  return std::nullopt;
}

// Along the edge the law is Laplace's. Across it, it is a half-space's, moved and widened by the
// sag.
EllipticalPtr law_at(const Vector& point, const Matrix& curvature) {
  const Index d = point.size();
  const double distance = point.norm();
  const Vector normal = point / distance;
  const Matrix along = basis_from(normal).rightCols(d - 1);
  const Spectrum inner = spectrum(cross(along, product(curvature, along)));
  const Vector variance =
      inner.values.cwiseInverse().cwiseMax(kLeastEdgeVariance).cwiseMin(kMostEdgeVariance);
  const Vector sag = (1 - variance.array()) / (2 * distance);
  const EllipticalPtr flat = half_space_law(point);
  Matrix axes(d, d);
  axes << normal, product(along, inner.vectors);
  Vector spread(d);
  spread << std::hypot(flat->shape()->spread()[0], std::sqrt(2.0) * sag.norm()),
      variance.cwiseSqrt();
  return std::make_shared<Elliptical>(flat->location() + sag.sum() * normal,
                                      std::make_shared<Shape>(Vector::Ones(d), axes, spread));
}

}  // namespace

std::optional<EdgePoint> follow_curve(Oracle& score, Vector u) {
  const Index d = u.size();
  Matrix curvature = Matrix::Identity(d, d);
  std::optional<LocalPlane> here = local_plane(score, u, kCurveDifference);
  for (Index step = 0; here && step < kMostCurveSteps && score.affords(d + 3); ++step) {
    Matrix sides(d, 2);
    sides << u, here->normal;
    const Matrix solved = solve_semidefinite(curvature, sides);
    const double multiplier =
        (here->gap() + here->normal.dot(solved.col(0))) / here->normal.dot(solved.col(1));
    Vector move = multiplier * solved.col(1) - solved.col(0);
    if (std::abs(here->gap()) < kLastGapToEdge && move.norm() < kLastMove && multiplier > 0) {
      const Vector point = u + move;
      return EdgePoint{
          point, {{point.normalized(), point.norm()}}, false, law_at(point, curvature)};
    }
    move *= std::min(1.0, kLongestMove / move.norm());
    const std::optional<Vector> taken =
        accepted_move(score, u, *here, move, 1.5 * std::max(std::abs(multiplier), u.norm()) + 1);
    if (!taken) break;
    u += *taken;
    const Vector before = here->normal;
    here = local_plane(score, u, kCurveDifference);
    // Far from the edge the multiplier overstates the distance that it will have.
    const double weight = std::clamp(multiplier, 0.0, u.norm() + 1);
    if (here) learn(curvature, *taken, *taken - weight * (here->normal - before));
  }
  return std::nullopt;
}

Index curve_cost(Index dim) { return kMostCurveSteps * (dim + 3); }

}  // namespace convexis
