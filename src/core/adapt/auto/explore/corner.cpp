// An event that needs several conditions at once, each flat in the user's inputs: a parallel
// system, or a network's shortest path. Each miss among the draws within the known faces shows
// another face.
#include <algorithm>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/model/corner_fit.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostCornerFaces = 12;
// If so many draws all hit, the faces that are left cut off little: one for this many of the
// allowance, within these bounds.
constexpr Index kAllowancePerCheck = 200;
constexpr Index kLeastChecks = 12;
constexpr Index kMostChecks = 200;
// With a greater share of the hits outside a face, the event is not convex.
constexpr double kMostOutside = 0.05;
// Of the way from the nominal median to a face: what its differences may be off by.
constexpr double kFaceTolerance = 0.01;
constexpr double kSameFace = 1e-3;

class Corner final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const std::vector<Finding>& places = known.findings.places();
    const auto is_curved = [](const Finding& place) {
      return !place.is_plane() && place.is_vouched;
    };
    if (!known.tilter.tilts_inputs() || known.question.score() == nullptr ||
        !known.question.score()->is_fixed || known.has_stepped_score || known.has_noisy_score ||
        known.findings.faces || known.has_smooth_edge ||
        std::none_of(places.begin(), places.end(), is_curved))
      return;
    if (budget.limit() - budget.spent() < 2 * kLeastChecks) return;
    const Space& space = *known.frame.space;
    const Matrix hits = short_of_planes(
        known.findings, known.hits() > 0 ? hits_of(known) : hits_near(places.back(), evaluator));
    if (hits.rows() == 0) return;
    const Vector hit = hits.row(largest_rows(-squared_row_norms(hits), 1).front());
    const Index checks =
        std::clamp(budget.allowance() / kAllowancePerCheck, kLeastChecks, kMostChecks);
    const Index cost = input_plane_cost(known.dim()) + checks;
    Oracle margin = evaluator.margin(budget.grant(4, 6 * cost));

    std::vector<InputPlane> faces;
    CornerFit fit;
    for (Vector miss = Vector::Zero(known.dim());
         miss.size() > 0 && size_of(faces) < kMostCornerFaces && margin.affords(cost);
         miss = worst_miss(margin, *fit.law, checks, evaluator.next_key())) {
      const std::optional<InputPlane> face =
          input_plane(margin, space, edge_between(margin, space, miss, hit));
      if (!face || !holds(*face, space, hits)) return;
      // The law leaves a little slack at each face, and the worst miss was only in that.
      const auto is_same = [&](const InputPlane& other) {
        return (other.slope.stableNormalized() - face->slope.stableNormalized()).norm() < kSameFace;
      };
      if (std::any_of(faces.begin(), faces.end(), is_same)) break;
      faces.push_back(*face);
      fit = fit_corner(space, faces, evaluator.next_key());
      if (!fit.law) return;
    }
    if (faces.size() < 2) return;
    known.findings.faces = known.findings.guide = fit.law;
    known.findings.log_guide_mass = fit.log_mass;
    budget.allow_for_search();
  }

  // A search may have found the event from misses alone.
  static Matrix hits_near(const Finding& place, const Evaluator& evaluator) {
    Source source = Source::sobol(evaluator.next_key(), 0);
    const Matrix u = place.law->sample(source, kLeastChecks);
    const Vector margins = evaluator.margin(kLeastChecks)(u);
    return take_rows(u, rows_where(u.rows(), [&](Index i) { return margins[i] >= 0; }));
  }

  static bool holds(const InputPlane& face, const Space& space, const Matrix& hits) {
    const double centre = product(space.image(Matrix::Zero(1, hits.cols())), face.slope)(0, 0);
    const double least = face.level - kFaceTolerance * std::abs(face.level - centre);
    return indicator_above(product(space.image(hits), face.slope), least).mean() >=
           1 - kMostOutside;
  }

  // The one furthest from the event, or nothing.
  static Vector worst_miss(Oracle& margin, const Law& law, Index draws, std::uint64_t key) {
    Source source = Source::sobol(key, 0);
    const Matrix u = law.sample(source, draws);
    Index worst = 0;
    return margin(u).minCoeff(&worst) < 0 ? Vector(u.row(worst)) : Vector();
  }
};

}  // namespace

ExplorerPtr corner() { return std::make_unique<Corner>(); }

}  // namespace convexis
