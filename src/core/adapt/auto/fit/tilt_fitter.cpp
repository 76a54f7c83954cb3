// Tilts of the nominal law: those that the explorers aimed, until the draws can fit their own.
#include "core/adapt/auto/fit/fitter.h"

namespace convexis {
namespace {

// An explorer's law rests on all that it evaluated, and the first fits only on a few hits. So it
// has a least weight, which halves at this many effective draws.
constexpr double kYoungFloor = 0.35;
constexpr double kYoungDraws = 30;
constexpr double kFaceFloor = 0.05;
constexpr double kUnthinnedFloor = 0.01;
constexpr double kRungOptimism = 0.5;

class TiltFitter final : public Fitter {
  bool is_rival() const override { return true; }

  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Knowledge& known = round.known;
    const Findings& findings = known.findings;
    const double youth = 1 / (1 + known.pool_ess() / kYoungDraws);
    if (findings.faces) {
      library.add({findings.faces, kFaceFloor + kYoungFloor * youth, 1 + 3 * youth});
    }
    if (findings.tilt && known.pool_ess() < static_cast<double>(ample_size(known.dim()))) {
      library.add({findings.tilt, 0.02, 1.5});
    }
    if (findings.guide && findings.guide != findings.faces && youth > 0.05)
      library.add({findings.guide, kYoungFloor * youth, 3 * youth, kRungOptimism});
    if (!known.tilter.applies() || round.sample.size() == 0 || !known.has_edges()) return;
    const Score* score = known.question.score();
    const Vector scores =
        score == nullptr ? Vector() : score->of(take_rows(known.pool.values, round.sample.rows));
    const auto tilt =
        std::dynamic_pointer_cast<const Tilted>(known.tilter.fit(round.sample, scores));
    if (!tilt) return;
    library.add({tilt, 0, 0.2});
    // As a control variate, it takes out the draws that thinning keeps at every sum.
    if (const LawPtr plain = tilt->unthinned()) library.add({plain, kUnthinnedFloor, 0.02});
  }
};

}  // namespace

FitterPtr tilt_fitter() { return std::make_unique<TiltFitter>(); }

}  // namespace convexis
