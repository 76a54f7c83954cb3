// A round of the warm-up: fit components to the pool, and weigh the library made from them.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/adapt/auto/warp_fit.h"
#include "core/adapt/auto/warp_regression.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostComponents = 64;
constexpr Index kMostForWarp = 100;

// The penalised log likelihood of a fit to straightened points, as a density of u.
double fit_quality(const Components& components, const Sample& straight) {
  double parameters = 0;
  for (const Component& c : components) parameters += c.parameters + 1;
  const Vector misfit = straight.log_density - mixture_of(components)->log_density_of(straight.u);
  return -straight.weight.dot(misfit) - parameters / effective_size(straight.weight);
}

}  // namespace

bool WarmUp::has_edges() const {
  if (problem_.has_score() || problem_.discrete) return true;
  return problem_.kind == Problem::Kind::kMean && 10 * pool_.size() < 9 * pool_.drawn();
}

void WarmUp::update_components(const Sample& straight, int passes) {
  // Each component needs a few points in every unit of the final design.
  const Index most = std::clamp<Index>(budget_ / 1500, 2, kMostComponents);
  // Sobol points do more for a sharp edge than a crowd of narrow components along it would.
  double least_gain = has_edges() ? 0.06 : 0.002;
  refit(components_, straight, 2);
  run_.poll();
  prune(components_, straight);
  for (int pass = 0;
       pass < passes && split(components_, straight, most, least_gain, run_.next_key()); ++pass) {
    refit(components_, straight, 2);
    run_.poll();
  }
}

Matrix WarmUp::natural_coordinates() const {
  return frame_.natural.size() > 0 ? frame_.natural : Matrix::Identity(dim(), dim());
}

bool WarmUp::can_regress() const {
  return dim() <= 40 && frame_.seeds.size() <= 1 && !has_edges() &&
         20 * pool_.size() >= 19 * pool_.drawn() && has_small_budget();
}

// While effective draws are few, the values of the target say more than their moments.
void WarmUp::regress() {
  if (!can_regress() ||
      pool_.size() < std::max(regression_size(dim()), regression_pool_size_ * 5 / 4))
    return;
  regression_pool_size_ = pool_.size();
  const Sample few = thin_pool(pool_, log_target(), 4 * regression_size(dim()), run_.next_key());
  const WarpPtr warp =
      regress_warp(few, natural_coordinates(), *warped_law(mixture_of(components_), warp_));
  if (!warp) return;
  if (!warp_) before_warp_ = components_;
  warp_ = warp;
  is_regressed_ = true;
  components_ = {vouched_seed(isotropic_law(Vector::Zero(dim()), 1), 1)};
}

// A warp replaces the mixture if one straightened component does nearly as well as all of it. The
// mixture only matches the draws, where the warp also goes on beyond them.
void WarmUp::update_warp() {
  // On a small budget a noisy warp is better than none.
  const Index needed =
      std::clamp<Index>(budget_ / 30, 2 * elite_size(dim()), 10 * elite_size(dim()));
  if (dim() > kMostForWarp || pool_.size() < std::max(2 * needed, warp_pool_size_ * 8 / 5)) return;
  if (has_edges() && (dim() < 3 || dim() > 20)) return;
  // Evened-out weights would blur sharp, separate regions into one.
  if (has_edges() && components_.size() > 1 && design_points_.count() != 1 &&
      pool_ess() < 10 * static_cast<double>(elite_size(dim())))
    return;
  warp_pool_size_ = pool_.size();
  // The stray heavy points of a curved target must not decide between the two.
  Sample steady = sample_;
  steady.weight = clip_weights(sample_.weight, std::min(needed, sample_.size() / 4));
  steady.weight /= steady.weight.sum();
  const double now = fit_quality(components_, straightened(steady, warp_));
  if (!warp_ && components_.size() == 1 && now > -0.004 &&
      effective_size(sample_.weight) > static_cast<double>(needed))
    return;
  const WarpPtr warp = fit_warp(steady, natural_coordinates());
  if (!warp && !warp_) return;
  steady = straightened(std::move(steady), warp);
  Components single;
  refit(single, steady, 1);
  const double then = fit_quality(single, steady);
  // At a sharp edge a warp spoils the alignment of Sobol points, and with several modes its bend
  // beyond the draws is a guess. There it must win outright.
  double margin = components_.size() == 1 ? 0 : -0.02 - 0.5 * std::clamp(-now, 0.0, 0.5);
  if (!warp_ && (has_edges() || frame_.seeds.size() > 1)) margin = 0.1;
  if (!(then > now + margin)) {
    // Separate regions stay separate, so a clear loss puts off the next try.
    if (!warp_ && then < now - 0.3 && now > -1) warp_pool_size_ *= 4;
    return;
  }
  if (!warp_) before_warp_ = components_;
  warp_ = warp;
  is_regressed_ = false;
  components_ = std::move(single);
  update_components(straightened(sample_, warp_), 2);
}

void WarmUp::found_components(Library& library) {
  const Sample straight = straightened(sample_, warp_);
  const Vector log_proposal = library.log_density() + straight.log_density - sample_.log_density;
  const Index room = std::min(3 + size_of(components_) / 2,
                              std::max<Index>(2, 2 * kMostComponents - size_of(components_)));
  Components born = found(components_, straight, log_proposal, room);
  if (has_normal_base() && has_edges() && !warp_ && !target_.is_provisional() && dim() <= 10 &&
      room > 0) {
    for (const Component& c : scout(sample_, components_, born, scouted_)) born.push_back(c);
  }
  for (const Component& c : born) {
    const double share = 0.3 / static_cast<double>(components_.size() + 3);
    library.add({warped_law(c.law, warp_), 0, share});
    library.add({warped_law(heavy_copy(*c.law, 4, 1.5), warp_), 0, share});
    components_.push_back(c);
  }
}

Library WarmUp::propose(bool last) {
  const Index d = dim();
  const Vector log_density = log_target();
  const Index size = std::min((last ? 4000 : 2000) + 100 * std::min<Index>(d, 60), 3000000 / d);
  sample_ = thin_pool(pool_, log_density, size, run_.next_key());
  if (sample_.size() == 0) return defend();
  run_.poll();
  const Index before = size_of(components_);
  const bool fits = frame_.base != Frame::Base::kAnchorsOnly;
  if (fits) {
    // In many dimensions a split costs more than it can gain on a seed.
    const bool is_settled = d > 200 && before > 0 && components_.front().seed;
    update_components(straightened(sample_, warp_), before == 0 ? 3 : is_settled ? 0 : 1);
    update_warp();
    regress();
    double noise = 0;
    for (const Component& c : components_)
      noise += c.mass * c.parameters / std::max(c.support, 1.0);
    if (sample_.size() < pool_.size() && (noise > 0.05 || (last && (d <= 200 || noise > 0.005)))) {
      run_.poll();
      const Sample large =
          straightened(thin_pool(pool_, log_density, 40000, run_.next_key()), warp_);
      run_.poll();
      refit(components_, large, 1);
    }
  }
  run_.poll();
  Library library = defend();
  second_moment_ =
      library.weigh(sample_, pool_, target_, last ? 2e-3 : 2e-2, [this] { run_.poll(); });
  if (fits && !last) found_components(library);

  // More draws pay only while the mixture grows or sampling noise is a fair part of its misfit.
  double parameters = 0;
  for (const Component& c : components_) parameters += c.parameters;
  const double ess = pool_ess();
  const bool is_quiet = size_of(components_) <= before && ess > 2000 && !target_.is_provisional() &&
                        parameters / ess < 0.05 * std::max(second_moment_ - 1.1, 0.01);
  quiet_rounds_ = is_quiet ? quiet_rounds_ + 1 : 0;
  return library;
}

}  // namespace convexis
