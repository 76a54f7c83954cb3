#include "core/adapt/optimizers/search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/optimizers/steps.h"

namespace convexis::stagewise {
namespace {

// Solves H step = descent roughly. Where the curvature is not positive it keeps what it has.
Vector newton_step(const Objective& objective, const Sample& sample, const Family& family,
                   const Vector& descent) {
  constexpr double kDifference = 1e-4;
  Vector step = Vector::Zero(descent.size());
  Vector residual = descent;
  Vector along = descent;
  const double enough = std::min(0.3, std::sqrt(descent.norm())) * descent.norm();
  for (Index k = 0; k < std::min<Index>(family.degrees(), 20) && residual.norm() > enough; ++k) {
    const double h = kDifference / along.norm();
    const FamilyPtr near = family.moved(h * along);
    if (!near) break;
    const Vector bend =
        (descent - SearchPoint(near, objective, sample).slope.direction(*near, sample)) / h;
    if (!(along.dot(bend) > 1e-3 * along.squaredNorm())) break;
    const double before = residual.squaredNorm();
    const double length = before / along.dot(bend);
    step += length * along;
    residual -= length * bend;
    along = residual + residual.squaredNorm() / before * along;
  }
  return step.isZero(0) ? descent : step;
}

}  // namespace

SearchPoint::SearchPoint(FamilyPtr member, const Objective& objective, const Sample& sample)
    : family(std::move(member)),
      slope(objective.slope(*family, sample, family->law()->log_density_of(sample.x),
                            Objective::Use::kSearch)) {}

double line_search(const Objective& objective, const Sample& sample,
                   const std::function<FamilyPtr(double)>& member_at, double size,
                   SearchPoint& point) {
  for (int halving = 0; halving < 30; ++halving, size /= 2) {
    const FamilyPtr member = member_at(size);
    if (!member) continue;
    SearchPoint trial(member, objective, sample);
    if (trial.slope.value < point.slope.value) {
      point = std::move(trial);
      return size;
    }
  }
  return 0;
}

FamilyPtr newton_search(const Iteration& now, const Sample& sample) {
  SearchPoint point(now.family, now.objective, sample);
  for (int iteration = 0; iteration < 30; ++iteration) {
    const FamilyPtr from = point.family;
    const Vector descent = point.slope.direction(*from, sample);
    if (!(descent.norm() > 1e-5)) break;
    const Vector step = newton_step(now.objective, sample, *from, descent);
    const auto member_at = [&](double size) { return trusted_move(now, *from, size * step); };
    const double before = point.slope.value;
    line_search(now.objective, sample, member_at, 1, point);
    if (!(before - point.slope.value > 1e-8)) break;
  }
  return point.family;
}

double least_ess(const Record& min_ess, const Family& family) {
  return min_ess.number_or(2 * static_cast<double>(family.degrees() + 4));
}

}  // namespace convexis::stagewise
