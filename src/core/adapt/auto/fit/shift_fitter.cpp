// Plain shifts of the standard normal law, and ramps along them. They learn from far fewer draws
// than the normal mixture does, and follow an edge more closely.
#include <algorithm>

#include "core/adapt/auto/fit/fitter.h"
#include "core/adapt/auto/model/point_ramps.h"
#include "core/adapt/auto/model/shift_fit.h"

namespace convexis {
namespace {

constexpr Index kMostShifts = 64;
// Shifts with more optimism are mostly the noise of their own points.
constexpr double kMostShiftNoise = 2;
// The least weight of the ramps at the points. It halves at this many effective draws, and fades
// beyond this dimension.
constexpr double kPointFloor = 0.4;
constexpr double kPointDraws = 200;
constexpr double kAptDimensions = 5;

class ShiftFitter final : public Fitter {
  bool is_rival() const override { return true; }

  static bool applies(const Round& round) {
    return round.known.has_hard_edges() && round.sample.size() > 0 &&
           !round.known.findings.has_crowd();
  }

  void fit(const Round& round, Model& /*model*/) override {
    if (!applies(round)) return;
    const Findings& findings = round.known.findings;
    if (adopted_ < size_of(findings.places())) {
      const Vector shares = findings.shares();
      for (const Index k : largest_rows(shares, std::min(shares.size(), kMostShifts))) {
        if (k >= adopted_) shifts_.push_back({findings.places()[k].law->location(), shares[k]});
      }
      adopted_ = shares.size();
    }
    refit_shifts(shifts_, round.sample, kMostShifts, child_key(round.key, 0));
  }

  void offer(const Round& round, const Model& /*model*/, Library& library) const override {
    if (!applies(round)) return;
    const double optimism = optimism_of(shifts_);
    if (optimism < kMostShiftNoise) {
      const double trust = std::exp(-optimism / 2);
      library.add({law_of(shifts_), 0, 0.5 * trust, optimism});
      library.add({ramps_along(shifts_, round.sample), 0, 0.3 * trust, optimism});
    }
    if (round.known.dim() > kFewDimensions) return;
    const double aptness = std::min(1.0, kAptDimensions / static_cast<double>(round.known.dim()));
    const double floor = aptness * kPointFloor / (1 + round.known.pool_ess() / kPointDraws);
    library.add({ramps_at_points(round.sample, child_key(round.key, 1)), floor, aptness * 1.5,
                 kPointRampOptimism});
  }

  Shifts shifts_;
  Index adopted_ = 0;
};

}  // namespace

FitterPtr shift_fitter() { return std::make_unique<ShiftFitter>(); }

}  // namespace convexis
