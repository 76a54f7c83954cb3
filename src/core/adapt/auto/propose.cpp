// A round of the warm-up: fit components to the pool, defend them, and weigh the library.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/adapt/auto/warp_fit.h"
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

// If the highest point found is one that the mixture underrates, it may be a singularity, which
// goes on rising at every scale below those the draws have shown.
void WarmUp::guard_peak(Library& library) const {
  if (sample_.size() == 0 || components_.empty() || has_edges() || dim() > 10) return;
  Index top = 0;
  const double log_peak = sample_.log_density.maxCoeff(&top);
  const Vector peak = sample_.u.row(top).transpose();
  const double excess =
      log_peak - warped_law(mixture_of(components_), warp_)->log_density_of(peak.transpose())[0];
  if (!(excess > 0.7)) return;
  const Vector distance = (sample_.u.rowwise() - peak.transpose()).rowwise().norm();
  const double near =
      distance[largest_rows(-distance, 20).back()] / std::sqrt(static_cast<double>(dim()));
  for (const double factor : {1.2, 0.45}) {
    if (near > 0) library.add({isotropic_law(peak, factor * near, 4), 0.015, 0.03});
  }
}

Library WarmUp::defend() const {
  Library library;
  const bool anchors_only = frame_.base == Frame::Base::kAnchorsOnly;
  for (const LawPtr& anchor : frame_.anchors) library.add({anchor, 0.02, anchors_only ? 1 : 0.1});
  if (anchors_only) return library;
  library.add_defended(components_, warp_, has_normal_base());
  const auto d = static_cast<double>(dim());

  if (!has_normal_base() && !components_.empty()) {
    const EllipticalPtr whole = envelope(components_);
    library.add({warped_law(heavy_copy(*whole, 3, 1.5), warp_), 0.02, 0.12});
    // An integrand, unlike a density with a mean, often falls off like 1 / x^2.
    const bool is_heavy = !problem_.is_posterior() || second_moment_ > 2;
    if (is_heavy && d <= 10 && second_moment_ < kInf) {
      library.add({warped_law(heavy_copy(*whole, 1, 1), warp_), 0.002, 0.02});
    }
  }
  // Should the warp be wrong somewhere, the mixture that it replaced still covers the place.
  if (warp_ && before_warp_.size() > 1) {
    const Vector shares = mixture_of(before_warp_)->weights();
    for (const Index k : largest_rows(shares, 6))
      library.add({heavy_copy(*before_warp_[k].law, 4, 1.3), 0.03 * shares[k], 0.1 * shares[k]});
  }
  guard_peak(library);
  const Vector origin = Vector::Zero(dim());
  // Until there are draws enough to fit, the nominal law may well be the best there is.
  const bool is_young = plain_has_hits_ &&
                        effective_size(sample_.weight) < static_cast<double>(elite_size(dim())) / 2;
  if (frame_.anchors.empty()) library.add({base_law(), 0.005, is_young ? 0.6 : 0.02});
  if (frame_.base != Frame::Base::kWhitened) {
    // One law as wide as the target is far out, and one as wide as it takes to find a new region.
    const double radius =
        sample_.size() == 0 ? 0 : sample_.weight.dot(sample_.u.rowwise().squaredNorm());
    const double wide = std::max(std::sqrt(radius / d), 1 + 0.7 / std::sqrt(d));
    const double effort = has_edges() && d <= 10 ? 2 : 1;
    library.add({isotropic_law(origin, wide), 0.015, 0.1 * effort});
    library.add({isotropic_law(origin, std::max(1.3 * wide, search_scale_ / 1.4)),
                 d <= 10 ? 0.005 : 0, 0.05 * effort * effort});
  } else if (warp_) {
    library.add({isotropic_law(origin, 2, 3), 0.005, 0.03});
  }
  if (tilt_.applies() && sample_.size() > 0 && has_edges()) {
    const Vector score =
        problem_.has_score() ? target_.scores(take_rows(pool_.values, sample_.rows)) : Vector();
    if (const LawPtr tilt = tilt_.fit(sample_, score)) library.add({tilt, 0, 0.2});
  }
  return library;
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

// A warp replaces the mixture if one straightened component does nearly as well as all of it. The
// mixture only matches the draws, where the warp also goes on beyond them.
void WarmUp::update_warp() {
  const Index needed = 10 * elite_size(dim());
  if (dim() > kMostForWarp || pool_.size() < std::max(2 * needed, warp_pool_size_ * 8 / 5)) return;
  if (has_edges() && (dim() < 3 || dim() > 20)) return;
  warp_pool_size_ = pool_.size();
  // The stray heavy points of a curved target must not decide between the two.
  Sample steady = sample_;
  steady.weight = clip_weights(sample_.weight, std::min(needed, sample_.size() / 4));
  steady.weight /= steady.weight.sum();
  const double now = fit_quality(components_, straightened(steady, warp_));
  if (!warp_ && components_.size() == 1 && now > -0.004 &&
      effective_size(sample_.weight) > static_cast<double>(needed))
    return;
  const Matrix natural =
      frame_.natural.size() > 0 ? frame_.natural : Matrix::Identity(dim(), dim());
  const WarpPtr warp = fit_warp(steady, natural);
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
  const Index before = size_of(components_);
  const bool fits = frame_.base != Frame::Base::kAnchorsOnly;
  if (fits) {
    // In many dimensions a split costs more than it can gain on a seed.
    const bool is_settled = d > 200 && before > 0 && components_.front().seed;
    update_components(straightened(sample_, warp_), before == 0 ? 3 : is_settled ? 0 : 1);
    update_warp();
    double noise = 0;
    for (const Component& c : components_)
      noise += c.mass * c.parameters / std::max(c.support, 1.0);
    if (sample_.size() < pool_.size() && (noise > 0.05 || (last && (d <= 200 || noise > 0.005)))) {
      refit(components_, straightened(thin_pool(pool_, log_density, 40000, run_.next_key()), warp_),
            1);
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
