#include "core/adapt/auto/surrogate/bequest.h"

#include "core/numerics/farthest.h"

namespace convexis {
namespace {

constexpr Index kMostBequests = 4;
// A lone hit says nothing of its region's size, and a narrow law still finds a wide one.
constexpr double kBequestWidth = 0.5;

}  // namespace

// The groups form around hits that are far apart, and the likeliest hit speaks for each.
void bequeath_hits(const Matrix& hits, Findings& findings) {
  const Matrix seeds = take_rows(hits, farthest_rows(hits, hits.topRows(0), kMostBequests));
  std::vector<bool> is_spoken_for(seeds.rows(), false);
  for (const Index i : largest_rows(-squared_row_norms(hits), hits.rows())) {
    const Vector point = hits.row(i);
    Index group = 0;
    squared_row_norms(minus_row(seeds, point)).minCoeff(&group);
    if (is_spoken_for[group]) continue;
    is_spoken_for[group] = true;
    findings.add({point, isotropic_law(point, kBequestWidth), kNaN, false, false,
                  Finding::Source::kProposal});
  }
}

}  // namespace convexis
