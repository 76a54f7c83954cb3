// The top of a score whose event is a small patch. Planes do not close round it, and the place that
// they give may miss it.
#include <cmath>
#include <utility>

#include "core/adapt/auto/explore/explorer.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

class Island final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!has_lead(known) && !known.has_noisy_score && lacks_hits(known, budget))
      seek(known, evaluator, budget);
  }

  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!std::exchange(has_followed_up_, true) && !known.findings.places().empty())
      seek(known, evaluator, budget);
  }

  static void seek(Knowledge& known, const Evaluator& evaluator, const Budget& budget) {
    const Index d = known.dim();
    if (known.question.score() == nullptr || !known.has_normal_base() || known.hits() > 0 ||
        is_blind(known) || d > kMostForCurvature)
      return;
    Index best = 0;
    const double margin = known.margins().maxCoeff(&best);
    if (!(margin < 0 && margin > -kInf)) return;
    // In units of the best margin so far, the search does not depend on the score's own.
    Oracle raw = evaluator.margin(budget.grant(4, climb_cost(d)));
    Oracle scaled = raw.part(raw.allowance(), -margin);
    const Mode top =
        climb(scaled,
              {known.pool.u.row(best).transpose(), kFirstStep * Matrix::Identity(d, d), -1, -kInf},
              0, true);
    if (!(top.log_density > 0)) return;
    // The covariance of an even law on the ellipsoid where the margin's quadratic is above 0.
    const Matrix factor = top.factor * std::sqrt(2 * top.log_density / static_cast<double>(d + 2));
    // Over a wide region the nominal density is far from even, and the top says little.
    if (!(factor.norm() < 1 && std::isfinite(log_determinant(factor)))) return;
    known.findings.add({top.centre, normal_from_factor(top.centre, factor)});
  }

  bool has_followed_up_ = false;
};

}  // namespace

ExplorerPtr island() { return std::make_unique<Island>(); }

}  // namespace convexis
