// The library of a round: the fitted components, and the laws that guard against their faults.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/support/linalg.h"

namespace convexis {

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

void WarmUp::guard_warp(Library& library) const {
  // Should the warp be wrong somewhere, the mixture that it replaced still covers the place.
  if (warp_ && (is_regressed_ || before_warp_.size() > 1)) {
    const Vector shares = mixture_of(before_warp_)->weights();
    for (const Index k : largest_rows(shares, 6))
      library.add({heavy_copy(*before_warp_[k].law, 4, 1.3), 0.03 * shares[k], 0.1 * shares[k]});
  }
  if (!is_regressed_) return;
  // Most of what a regression has not seen lies further along its pivot, which is coordinate 0.
  Vector scale = Vector::Ones(dim());
  scale[0] = 2.5;
  const auto law =
      std::make_shared<Elliptical>(Vector::Zero(dim()), std::make_shared<Shape>(scale));
  library.add({warped_law(law, warp_), 0.03, 0.25});
}

// The first hits of a wide law lie far beyond the nearest ones, and a fit to them only creeps in.
void WarmUp::lead_inwards(Library& library) const {
  if (!has_normal_base() || !has_edges() || warp_ || sample_.size() == 0 ||
      pool_ess() >= static_cast<double>(elite_size(dim())))
    return;
  const auto count = static_cast<double>(components_.size());
  for (const Component& c : components_) {
    if (c.law == c.seed || c.law->location().norm() < 2) continue;
    library.add({isotropic_law(0.82 * c.law->location(), 0.8), 0, (c.mass + 1 / count) / 2});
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
  guard_warp(library);
  guard_peak(library);
  lead_inwards(library);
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
  if (aimed_tilt_ && pool_ess() < 10 * static_cast<double>(elite_size(dim())))
    library.add({aimed_tilt_, 0.02, 1.5});
  if (tilt_.applies() && sample_.size() > 0 && has_edges()) {
    const Vector score =
        problem_.has_score() ? target_.scores(take_rows(pool_.values, sample_.rows)) : Vector();
    if (const LawPtr tilt = tilt_.fit(sample_, score)) library.add({tilt, 0, 0.2});
  }
  return library;
}

}  // namespace convexis
