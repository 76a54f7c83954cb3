// Faces of an event that are flat in the user's own inputs, as those of a ruin, a queue or a
// longest path are. In standard normal space they are curved, and a tilt suits each better than a
// shift.
#include <cmath>

#include "core/adapt/auto/explore/face_search.h"
#include "core/adapt/auto/explore/region_search.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A face is cheap if the allowance pays for this many.
constexpr Index kCheapFaceParts = 15;
// Of the way from the nominal mean to a face. A point that has come so far is served by its tilt.
constexpr double kNearFace = 0.8;

// That of the heaviest design point on a curved edge.
double log_curved_mass(const Findings& findings) {
  double out = -kInf;
  for (const Finding& place : findings.places()) {
    if (!place.is_plane()) out = std::fmax(out, place.log_mass);
  }
  return out;
}

class Faces final : public Explorer {
 public:
  explicit Faces(bool early) : early_(early) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!suits_ladder(known) || !known.tilter.tilts_inputs() || known.question.score() == nullptr ||
        known.has_stepped_score || known.has_noisy_score || known.pool.size() == 0)
      return;
    const Index cost = face_cost(known.dim());
    const bool is_cheap = cost <= budget.allowance() / kCheapFaceParts;
    // With too few hits to refute it, the search for one design point would take the whole budget.
    const bool goes_first =
        !is_cheap && known.dim() >= kLeastToGroup && known.hits() < kLeastToExplain;
    if (early_ != goes_first || (!early_ && known.hits() == 0)) return;
    // Where an input has a long tail, wide hits can all be beyond design points that hold little.
    const double log_rival = known.is_explained ? log_curved_mass(known.findings) : -kInf;
    if (known.is_explained && (log_rival == -kInf || !is_cheap)) return;
    const Vector highest = known.pool.u.row(largest_rows(known.margins(), 1).front());
    if (early_ && is_stepped(evaluator, highest)) return;

    FaceSearch search(known, evaluator, budget.grant(4, (known.is_explained ? 1 : 5) * cost),
                      known.is_explained ? 0 : 7 * budget.limit() / 8 - budget.spent());
    const Matrix hits = known.hits() > 0 ? short_of_planes(known.findings, hits_of(known))
                                         : search.hits_beyond(highest);
    search.run(hits);
    if (!(search.top_mass() > log_rival)) return;
    Findings& findings = known.findings;
    findings.faces = search.mixture();
    if (search.is_unfinished() && !known.is_explained) findings.are_incomplete = true;
    if (!search.has_met_other_region() &&
        indicator_above(search.reach(hits), kNearFace).mean() > 0.5) {
      known.is_explained = true;
      findings.guide = findings.faces;
      findings.log_guide_mass = search.top_mass();
      findings.is_guide_proven = search.has_settled() && known.question.score()->is_fixed;
    }
    budget.allow_for_search();
  }

 private:
  bool early_;
};

}  // namespace

ExplorerPtr faces(bool early) { return std::make_unique<Faces>(early); }

}  // namespace convexis
