#include "core/adapt/auto/search/scout.h"

#include <algorithm>
#include <cmath>

#include "core/laws/elliptical.h"
#include "core/numerics/weights.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kUsualSteps = 8;
constexpr Index kMostSteps = 25;
// With every point a hit, a step goes this share of the way to the origin.
constexpr double kStrongestDraw = 0.5;
// A step that brings the cloud less near than this share of its distance is no progress.
constexpr double kLeastProgress = 0.03;

// A third of them hit, and the noise of a mean of d hits is what a fit can bear.
Index cloud_size(Index dim) { return 20 + 3 * dim; }

}  // namespace

Index scout_cost(Index dim) { return kUsualSteps * cloud_size(dim); }

std::optional<ScoutReport> send_scout(
    Oracle& target, const Vector& hit,
    const std::function<std::vector<bool>(const Matrix&)>& is_known, std::uint64_t key) {
  const Index n = cloud_size(hit.size());
  std::optional<ScoutReport> report;
  Vector centre = hit;
  double width = 1;
  double nearest = kInf;
  for (Index step = 0, idle = 0; step < kMostSteps && idle < 2 && target.affords(n); ++step) {
    const EllipticalPtr cloud = isotropic_law(centre, width);
    Source source = Source::sobol(child_key(key, step), 0);
    const Matrix points = cloud->sample(source, n);
    const Vector log_density = target(points);
    const std::vector<bool> known = is_known(points);
    const Rows rows = rows_where(n, [&](Index i) { return log_density[i] > -kInf && !known[i]; });
    if (3 * size_of(rows) < (log_density.array() > -kInf).count()) return std::nullopt;
    const double share = static_cast<double>(rows.size()) / static_cast<double>(n);
    if (rows.size() < 3) {
      // The region is narrower than the cloud, or the last step overshot it.
      centre = report ? report->centre : hit;
      width /= 2;
      continue;
    }
    const Matrix hits = take_rows(points, rows);
    const Vector own = take_rows(log_density, rows);
    const Vector mean = hits.colwise().mean();
    const Vector log_weight =
        (own - cloud->log_density_of(hits)).array() - std::log(static_cast<double>(n));
    // The mass lies at the near end of the hits, but a few weights say little in many dimensions.
    const Vector weight = clip_weights(normalised_weights(log_weight), 2 + hit.size() / 2);
    report = ScoutReport{cross(hits, weight / weight.sum()), width, hits, own, log_weight};
    idle = mean.norm() > (1 - kLeastProgress * width) * nearest ? idle + 1 : 0;
    nearest = std::min(nearest, mean.norm());
    centre = (1 - kStrongestDraw * std::sqrt(share) * width) * mean;
    if (share > 0.5) width = std::min(1.0, 1.5 * width);
  }
  return report;
}

}  // namespace convexis
