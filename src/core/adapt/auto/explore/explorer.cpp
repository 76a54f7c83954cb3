#include "core/adapt/auto/explore/explorer.h"

#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// In the log, beside the average weight. A point at the very edge has about 3 under a shift.
constexpr double kServedWeight = 6;

}  // namespace

Explorers make_explorers(const Knowledge& known) {
  Explorers out;
  // A hierarchy's frame does not show the target beyond where its search went, and a final law
  // takes no findings.
  if (known.frame.space->passive_dim() > 0 || known.frame.final_law) return out;
  out.push_back(funnel());
  out.push_back(ridges());
  // The search that found this frame has been everywhere that the others would go.
  if (known.frame.base == Frame::Base::kWhitened && !known.findings.empty()) return out;
  out.push_back(plain_draws());
  if (known.frame.base == Frame::Base::kAnchorsOnly) return out;
  RegionExplorers regions = region_explorers();
  out.push_back(wide_look());
  out.push_back(aimed_tilt());
  out.push_back(faces(true));
  out.push_back(std::move(regions.approach));
  out.push_back(trend(true));
  out.push_back(faces(false));
  out.push_back(ladder(true));
  out.push_back(island());
  out.push_back(widening());
  out.push_back(peaks(true));
  out.push_back(blind_draws());
  out.push_back(std::move(regions.by_score));
  out.push_back(corner());
  out.push_back(trend(false));
  out.push_back(peaks(false));
  out.push_back(far_tails());
  out.push_back(std::move(regions.blind_approach));
  out.push_back(ladder(false));
  out.push_back(std::move(regions.by_indicator));
  out.push_back(strays());
  out.push_back(outline());
  return out;
}

Vector is_served_by(const LawPtr& law, double log_mass, const Knowledge& known,
                    const Matrix& points) {
  if (!law || points.rows() == 0) return Vector::Zero(points.rows());
  return indicator_above(law->log_density_of(points) - known.base_law()->log_density_of(points),
                         -log_mass - kServedWeight);
}

Vector is_served_by_guide(const Knowledge& known, const Matrix& points) {
  return is_served_by(known.findings.guide, known.findings.log_guide_mass, known, points);
}

}  // namespace convexis
