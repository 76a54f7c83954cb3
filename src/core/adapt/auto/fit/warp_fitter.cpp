// When to straighten the target by a warp, and how to guard against the warp's faults.
#include <algorithm>
#include <utility>

#include "core/adapt/auto/fit/fitter.h"
#include "core/adapt/auto/model/warp_fit.h"
#include "core/adapt/auto/model/warp_regression.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostForWarp = 100;
constexpr Index kMostForEdgeWarp = 20;
constexpr Index kMostForRegression = 40;
// One normal law that is within this Kullback-Leibler divergence of the target needs no warp.
constexpr double kNearlyNormal = 0.004;
// At a sharp edge a warp spoils the alignment of Sobol points, and with several modes its bend
// beyond the draws is a guess. There it must win by this much.
constexpr double kOutrightGain = 0.1;
// A warp is the dearest fit. One that had draws enough is tried again only with so many times more.
constexpr double kGrowthToRewarp = 4;
// How much wider along its pivot a warp's guard is.
constexpr double kPivotStretch = 2.5;

// The penalised log likelihood of a fit to straightened points, as a density of u.
double fit_quality(const Components& components, const WeightedSample& straight) {
  double parameters = 0;
  for (const Component& c : components) parameters += c.parameters + 1;
  const Vector misfit = straight.log_density - mixture_of(components)->log_density_of(straight.u);
  return -straight.weight.dot(misfit) - parameters / effective_size(straight.weight);
}

// A warp replaces the mixture if one straightened component does nearly as well as all of it. The
// mixture only matches the draws, where the warp also goes on beyond them.
class MomentWarpFitter final : public Fitter {
  void fit(const Round& round, Model& model) override {
    const Knowledge& known = round.known;
    const Index elite = elite_size(known.dim());
    // On a small budget a noisy warp is better than none.
    const Index needed = std::clamp(round.budget.total() / 30, 2 * elite, ample_size(known.dim()));
    if (round.is_checking || is_outdone(round) ||
        known.pool.size() < std::max(2 * needed, pool_size_ * 8 / 5) || !suits(known, model))
      return;
    const double ess = known.pool_ess();
    const bool was_informed = ess_ > static_cast<double>(2 * ample_size(known.dim()));
    const bool is_urgent = round.is_surprised || !known.funnel.segments.empty();
    if (was_informed && ess < kGrowthToRewarp * ess_ && !is_urgent) return;
    pool_size_ = known.pool.size();
    ess_ = ess;
    // The stray heavy points of a curved target must not decide between the two.
    WeightedSample steady = round.sample;
    steady.weight = clip_weights(steady.weight, std::min(needed, steady.size() / 4));
    steady.weight /= steady.weight.sum();
    const double now = fit_quality(model.components, straightened(steady, model.warp));
    const bool is_single = model.components.size() == 1;
    if (!model.warp && is_single && now > -kNearlyNormal &&
        effective_size(round.sample.weight) > static_cast<double>(needed))
      return;
    const WarpPtr warp = fit_warp(steady, known.frame.natural_coordinates());
    if (!warp && !model.warp) return;
    steady = straightened(std::move(steady), warp);
    Components single;
    refit(single, steady, 1);
    const double then = fit_quality(single, steady);
    double margin = is_single ? 0 : -0.02 - 0.5 * std::clamp(-now, 0.0, 0.5);
    if (!model.warp && (known.has_edges() || known.findings.count_holding(0.01) > 1))
      margin = kOutrightGain;
    if (!(then > now + margin)) {
      // Separate regions stay separate, so a clear loss puts off the next try.
      if (!model.warp && then < now - 0.3 && now > -1) pool_size_ *= 4;
      return;
    }
    model.adopt(warp, std::move(single), false);
    update_components(round, straightened(round.sample, warp), 2, model.components);
  }

  void offer(const Round& round, const Model& model, Library& library) const override {
    if (model.warp && !model.is_regressed) guard_flare(round.sample, model, library);
    // Should the warp be wrong somewhere, the mixture that it replaced still covers the place.
    if (!model.warp || !(model.is_regressed || model.before_warp.size() > 1)) return;
    const Vector shares = mixture_of(model.before_warp)->weights();
    for (const Index k : largest_rows(shares, 6))
      library.add(
          {heavy_copy(*model.before_warp[k].law, 4, 1.3), 0.03 * shares[k], 0.1 * shares[k]});
  }

  // A funnel narrows without end, so beyond the draws that the warp was fitted to, a slight error
  // in its axis misses the neck altogether. Draws far along the flare keep the fit ahead of the
  // mass.
  static void guard_flare(const WeightedSample& sample, const Model& model, Library& library) {
    if (sample.size() == 0) return;
    Vector log_jacobian = Vector::Zero(sample.size());
    const Matrix z = model.warp->straighten(sample.u, log_jacobian);
    Vector weight = clip_weights(sample.weight, std::min(ample_size(z.cols()), sample.size() / 4));
    weight /= weight.sum();
    log_jacobian.array() -= weight.dot(log_jacobian);
    const Vector flare = cross(z, weight.cwiseProduct(log_jacobian));
    if (!(flare.norm() > kSteepFlare)) return;
    const auto shape = std::make_shared<Shape>(Vector::Ones(z.cols()), Matrix(flare.normalized()),
                                               Vector::Constant(1, kPivotStretch));
    const auto law = std::make_shared<Elliptical>(cross(z, weight), shape, 8);
    library.add({warped_law(law, model.warp), 0.03, 0.5});
  }

  // Whether the rivals leave a warp nothing to gain, or have beaten one already.
  bool is_outdone(const Round& round) {
    const Knowledge& known = round.known;
    // A fresh outline is weighed first.
    if (known.findings.is_outlined() && !round.is_backup && !has_waited_) {
      has_waited_ = true;
      return true;
    }
    return round.is_backup && (pool_size_ > 0 || known.second_moment < kFairFit);
  }

  static bool suits(const Knowledge& known, const Model& model) {
    const Index d = known.dim();
    if (!known.has_edges()) return d <= kMostForWarp;
    // Evened-out weights would blur sharp, separate regions into one.
    const bool would_blur = model.components.size() > 1 &&
                            known.findings.count_holding(0.01) != 1 &&
                            known.pool_ess() < static_cast<double>(ample_size(d));
    return d >= 3 && d <= kMostForEdgeWarp && !would_blur &&
           known.pool_ess() > static_cast<double>(2 * elite_size(d));
  }

  // Of the pool at the last try.
  Index pool_size_ = 0;
  double ess_ = 0;
  bool has_waited_ = false;
};

bool can_regress(const Knowledge& known) {
  return known.dim() <= kMostForRegression && known.findings.count_holding(0.01) <= 1 &&
         !known.has_many_zeros();
}

// While effective draws are few, the values of the target say more than their moments.
class ValueWarpFitter final : public Fitter {
  void fit(const Round& round, Model& model) override {
    const Knowledge& known = round.known;
    const Index size = regression_size(known.dim());
    if (round.is_checking || !can_regress(known) ||
        known.pool.size() < std::max(size, pool_size_ * 5 / 4))
      return;
    // It takes the same few points from any pool, so one that had enough leaves it nothing new.
    if (ess_ > static_cast<double>(size) && known.second_moment < kFairFit && !round.is_surprised)
      return;
    pool_size_ = known.pool.size();
    ess_ = known.pool_ess();
    const WarpPtr warp =
        regress_warp(round.thin(4 * size), known.frame.natural_coordinates(), *model.law());
    if (warp)
      model.adopt(warp, {vouched_seed(isotropic_law(Vector::Zero(known.dim()), 1), 1)}, true);
  }

  // Most of what a regression has not seen lies further along its pivot, which is coordinate 0.
  void offer(const Round& round, const Model& model, Library& library) const override {
    if (!model.is_regressed) return;
    Vector scale = Vector::Ones(round.known.dim());
    scale[0] = kPivotStretch;
    const auto law =
        std::make_shared<Elliptical>(Vector::Zero(scale.size()), std::make_shared<Shape>(scale));
    library.add({warped_law(law, model.warp), 0.03, 0.25});
  }

  // Of the pool at the last try.
  Index pool_size_ = 0;
  double ess_ = 0;
};

}  // namespace

Index draws_wanted_for_values(const Knowledge& known) {
  return can_regress(known) ? 2 * regression_size(known.dim()) - known.pool.size() : 0;
}

FitterPtr moment_warp_fitter() { return std::make_unique<MomentWarpFitter>(); }
FitterPtr value_warp_fitter() { return std::make_unique<ValueWarpFitter>(); }

}  // namespace convexis
