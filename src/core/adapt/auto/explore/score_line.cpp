// What the least-squares line of a score shows. It needs no gradient, so it serves a score that is
// rounded or simulated.
#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/polytope.h"
#include "core/numerics/line_fit.h"

namespace convexis {
namespace {

// A line that leaves more of the score's variance than this is no guide far out.
constexpr double kMostUnexplained = 0.1;

class AimedTilt final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& /*budget*/) override {
    const Draws& first = known.first_draws;
    if (!known.tilter.applies() || first.u.rows() == 0 || known.is_common) return;
    const Score& score = *known.question.score();
    known.findings.tilt =
        known.tilter.aim(first.u, score.of(first.values), score.goal, evaluator.next_key());
  }
};

// Looks for the event's edge along the line's own direction.
class Trend final : public Explorer {
 public:
  explicit Trend(bool early) : early_(early) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Draws& first = known.first_draws;
    if (first.u.rows() == 0 || !known.has_normal_base() || budget.total() > 30000) return;
    if (known.has_noisy_score ? !early_ || known.findings.tilt
                              : !known.findings.empty() ||
                                    (early_ ? !lacks_hits(known, budget) : known.is_common))
      return;
    const Score& score = *known.question.score();
    const Line line = fit_line(first.u, score.of(first.values));
    const double gap = score.goal - line.intercept;
    if (!(line.unexplained < kMostUnexplained && gap > 0)) return;
    Oracle margin = evaluator.margin(budget.grant(4, 24));
    const Vector aim = line.slope * (gap / line.slope.squaredNorm());
    double factor = 1;
    bool enters = false;
    for (double step = 0.25; step > 0.003; step /= 2) {
      const bool is_hit = margin(factor * aim.transpose())[0] >= 0;
      enters = enters || is_hit;
      factor += is_hit ? -step : step;
    }
    if (enters) known.findings.report({vouched_seed(half_space_law(factor * aim), 1)});
  }

 private:
  bool early_;
};

}  // namespace

ExplorerPtr aimed_tilt() { return std::make_unique<AimedTilt>(); }
ExplorerPtr trend(bool early) { return std::make_unique<Trend>(early); }

}  // namespace convexis
