// Tilts of the nominal law: the one that a score's line aimed, until the draws can fit their own.
#include "core/adapt/auto/fit/fitter.h"

namespace convexis {
namespace {

class TiltFitter final : public Fitter {
  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    const Knowledge& known = round.known;
    if (known.findings.tilt && known.pool_ess() < static_cast<double>(ample_size(known.dim())))
      library.add({known.findings.tilt, 0.02, 1.5});
    if (!known.tilter.applies() || round.sample.size() == 0 || !known.has_edges()) return;
    const Score* score = known.question.score();
    const Vector scores =
        score == nullptr ? Vector() : score->of(take_rows(known.pool.values, round.sample.rows));
    if (const LawPtr tilt = known.tilter.fit(round.sample, scores)) library.add({tilt, 0, 0.2});
  }
};

}  // namespace

FitterPtr tilt_fitter() { return std::make_unique<TiltFitter>(); }

}  // namespace convexis
