// A way of turning weighted draws and findings into laws for the library.
#pragma once

#include <memory>

#include "core/adapt/auto/fit/library.h"
#include "core/adapt/auto/state/budget.h"
#include "core/adapt/auto/state/evaluator.h"

namespace convexis {

// The normal mixture that is carried from round to round.
struct Model {
  LawPtr law() const { return warped_law(mixture_of(components), warp); }
  // Starts again in the coordinates of another warp, which may be null.
  void adopt(WarpPtr new_warp, Components straight, bool by_regression);

  // They live in the coordinates that the warp, if there is one, has straightened.
  Components components;
  WarpPtr warp;
  Components before_warp;
  bool is_regressed = false;
};

// What a fitter works from. It spends no evaluations.
struct Round {
  // About `size` points of the pool, as a sample of the target.
  WeightedSample thin(Index size) const {
    return thin_pool(known.pool, log_target, size, evaluator.next_key());
  }

  const Knowledge& known;
  const Evaluator& evaluator;
  const Budget& budget;
  // At the points of the pool.
  Vector log_target;
  // Empty in the round that only tries the findings.
  WeightedSample sample;
  // Whether the final design comes next.
  bool is_last = false;
  // Whether the model's form has settled, so that no split or warp is to be sought.
  bool is_checking = false;
  // Whether it had seemed to, and new draws have shown otherwise.
  bool is_surprised = false;
  // Whether the model only backed up the rivals in the last round.
  bool is_backup = false;
  // For the rivals, which may not ask the evaluator for one.
  std::uint64_t key = 0;
};

// In each round every fitter fits, then every one offers, in the order of make_fitters(). He and
// Owen's weights choose among the offers, so one that does not suit the problem costs only its
// floor.
class Fitter {
 public:
  virtual ~Fitter() = default;
  // A rival offers laws of its own, and uses neither the model nor the evaluator. So it may work on
  // another thread, and be left out once its laws have proved idle.
  virtual bool is_rival() const { return false; }
  virtual void fit(const Round& /*round*/, Model& /*model*/) {}
  virtual void offer(const Round& /*round*/, const Model& /*model*/, Library& /*library*/) const {}
  // Sees the weighed library, and may add laws to be tried where it serves the target ill.
  virtual void extend(const Round& /*round*/, Model& /*model*/, Library& /*library*/) {}
};

using FitterPtr = std::unique_ptr<Fitter>;
using Fitters = std::vector<FitterPtr>;

Fitters make_fitters(const Knowledge& known);

// In mixture_fitter.cpp. EM with splits and births, and a last step of it on a larger sample.
FitterPtr mixture_fitter();
FitterPtr mixture_polisher();
// Refits the components to points in their own coordinates, and splits them up to `passes` times.
void update_components(const Round& round, const WeightedSample& straight, int passes,
                       Components& components);

// In warp_fitter.cpp. A warp from the moments of the draws, and one from the target's values.
FitterPtr moment_warp_fitter();
FitterPtr value_warp_fitter();
// How many more draws a warp from values is waiting for.
Index draws_wanted_for_values(const Knowledge& known);

// In refiner.cpp. The numbers of a warp and of its normal law, refitted to the target's values.
FitterPtr refiner();

// In tilt_fitter.cpp. A tilt within the nominal law's own family.
FitterPtr tilt_fitter();

// In shift_fitter.cpp. Shifts of the standard normal law, and ramps along them.
FitterPtr shift_fitter();

// In marginal_fitter.cpp. The product of the target's marginal laws.
FitterPtr marginal_fitter();

// In plane_fitter.cpp. Ramps on the flat faces that searches have found.
FitterPtr plane_fitter();

// In outline_fitter.cpp. Laws that end at the surveyed edge of an event.
FitterPtr outline_fitter();

// In guards.cpp. Laws that are not fitted, and guard against the faults of those that are.
FitterPtr anchor_guard();
FitterPtr finding_guard();
FitterPtr funnel_guard();
FitterPtr peak_guard();
FitterPtr wide_guard();

}  // namespace convexis
