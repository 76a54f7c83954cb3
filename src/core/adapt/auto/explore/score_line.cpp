// What the least-squares line of a score shows. It needs no gradient, so it serves a score that is
// rounded or simulated.
#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/design_points.h"
#include "core/adapt/auto/search/polytope.h"
#include "core/numerics/least_squares.h"
#include "core/numerics/roots.h"

namespace convexis {
namespace {

// A line that leaves more of the score's variance than this is no guide far out.
constexpr double kMostUnexplained = 0.1;
// How far beyond the line's own guess the edge is looked for.
constexpr double kFarthest = 1.5;

class AimedTilt final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& /*budget*/) override {
    const Draws& first = known.first_draws;
    if (!known.tilter.applies() || first.u.rows() == 0 || known.is_common) return;
    const Score& score = *known.question.score();
    const Tilter::Aim aim =
        known.tilter.aim(first.u, score.of(first.values), score.goal, evaluator.next_key());
    known.findings.tilt = aim.law;
    known.is_explained = aim.is_exact;
  }
};

// Looks for the event's edge along the line's own direction.
class Trend final : public Explorer {
 public:
  explicit Trend(bool early) : early_(early) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Draws& first = known.first_draws;
    if (first.u.rows() == 0 || !known.has_normal_base()) return;
    if (known.has_noisy_score
            ? !early_ || known.findings.tilt
            : has_lead(known) || (early_ ? !lacks_hits(known, budget) : known.is_common))
      return;
    // A search by the indicator finds the plane more exactly, if it can be afforded.
    const bool has_rival = !known.has_noisy_score && !known.problem.discrete && known.hits() > 0;
    if (has_rival && budget.grant(3) > blind_search_cost(known.dim())) return;
    const Score& score = *known.question.score();
    const Line line = fit_line(first.u, score.of(first.values));
    const double gap = score.goal - line.intercept;
    if (!(line.unexplained < kMostUnexplained && gap > 0)) return;
    Oracle margin = evaluator.margin(budget.grant(4, 24));
    const Vector aim = line.slope * (gap / line.slope.squaredNorm());
    const Brackets edge = bisect([&](double t) { return margin.at(t * aim); }, 0.5, kFarthest, 7);
    if (edge.high[0] == kFarthest) return;
    const Vector point = edge.middle()[0] * aim;
    known.findings.add({point, half_space_law(point), log_beyond(point)});
    known.is_explained = true;
  }

 private:
  bool early_;
};

}  // namespace

ExplorerPtr aimed_tilt() { return std::make_unique<AimedTilt>(); }
ExplorerPtr trend(bool early) { return std::make_unique<Trend>(early); }

}  // namespace convexis
