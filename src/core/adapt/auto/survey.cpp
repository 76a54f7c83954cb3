// The warm-up's first look at the target: wide draws, and the choice of searches.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/adapt/auto/warm_up.h"
#include "core/run/run.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// N(0, 64^2 I) reaches events of probability 1e-3000.
constexpr double kWidest = 64;

}  // namespace

void WarmUp::widen(double scale, Index n) {
  const Vector origin = Vector::Zero(dim());
  const Index before = hits();
  draw({isotropic_law(origin, scale / std::sqrt(2.0)), isotropic_law(origin, scale)},
       Vector::Ones(2), n);
  if (hits() > before || before == 0) search_scale_ = std::max(scale, 2.0);
}

void WarmUp::approach() {
  seek_design_points(true);
  if (components_.empty() && !aimed_tilt_) follow_trend();
  if (components_.empty() && !aimed_tilt_ && hits() == 0) seek_island();
}

void WarmUp::survey() {
  const Index n = std::clamp<Index>(allowance_ / 20, std::min<Index>(allowance_ / 3, 300), 2048);
  if (frame_.base == Frame::Base::kWhitened && !components_.empty()) return;
  draw({base_law()}, Vector::Ones(1), std::min(n / 2, std::max<Index>(allowance_ / 10, 20)));
  plain_has_hits_ = hits() > 0;
  if (frame_.base == Frame::Base::kAnchorsOnly) return;
  const bool is_common =
      pool_ess() > 0.1 * static_cast<double>(pool_.drawn()) && !target_.is_provisional();

  // Even a common event gets one wide look, for a far region that outweighs it.
  const double depth = problem_.kind == Problem::Kind::kQuantile
                           ? normal_upper_quantile(std::log(problem_.probability))
                           : 0;
  const Index enough = std::min(elite_size(dim()), n / 16);
  double scale = std::max(2.8, depth / 1.5);
  widen(scale, n);
  const bool is_scored = problem_.has_score() && has_normal_base();
  const bool is_noisy = is_scored && !is_common && has_noisy_score();
  const bool can_search = is_scored && !is_noisy;
  if (tilt_.applies() && first_draws_.u.rows() > 0 && !is_common) {
    aimed_tilt_ = tilt_.aim(first_draws_.u, target_.scores(first_draws_.values), target_.goal(),
                            run_.next_key());
  }
  if (can_search && hits() < enough) approach();
  if (is_noisy && !aimed_tilt_) follow_trend();
  // The region may as well lie in the middle as far out.
  const auto wants_hits = [&] {
    return hits() < enough && components_.empty() && !aimed_tilt_ &&
           spent() + n < (hits() < 3 ? 2 * limit_ / 3 : allowance_ / 2);
  };
  if (wants_hits()) widen(0.6, n / 2);
  while (wants_hits() && scale < kWidest) {
    widen(scale *= 2, n / 2);
  }
  // With nothing to go on, the search goes on at every scale, and more often at the likely ones.
  const auto is_blind = [this] {
    if (pool_.size() == 0 || hits() > 0) return pool_.size() == 0;
    return (pool_.values.array() == pool_.values(0, 0)).all();
  };
  for (int turn = 0; is_blind(); ++turn) {
    if (!problem_.nominal && turn == 0) seek_modes();
    if (!components_.empty() || spent() + 2 * n > (target_.is_centred() ? allowance_ / 2 : limit_))
      break;
    widen(std::array<double, 6>{1.4, 2.8, 0.7, 2, 8, 0.2}[turn % 6], 2 * n);
  }
  if (is_common) return;
  if (can_search && hits() > 0) seek_all_regions(true);
  if (can_search && components_.empty() && !aimed_tilt_) follow_trend();
  if (problem_.kind == Problem::Kind::kMean) seek_modes();
  // In a few dimensions, wide draws show every region well enough if there are many of them.
  if (components_.empty() && !aimed_tilt_ && !is_noisy && has_normal_base() && has_edges() &&
      !problem_.discrete && hits() > 0 && (dim() > 3 || (budget_ < 5000 && !plain_has_hits_))) {
    seek_all_regions(false);
  }
}

}  // namespace convexis
