// The warm-up's first look at the target: wide draws, and searches that start from them.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/adapt/auto/design_points.h"
#include "core/adapt/auto/warm_up.h"
#include "core/run/run.h"
#include "core/support/linalg.h"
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
  const bool can_search = problem_.has_score() && has_normal_base();
  if (can_search && hits() < enough) seek_design_points(true);
  // The region may as well lie in the middle as far out.
  const auto wants_hits = [&] {
    return hits() < enough && components_.empty() &&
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
  if (problem_.kind == Problem::Kind::kMean) seek_modes();
  // In a few dimensions the wide draws show every region well enough by themselves.
  if (components_.empty() && has_normal_base() && has_edges() && !problem_.discrete && hits() > 0 &&
      dim() > 3) {
    seek_all_regions(false);
  }
}

Index WarmUp::seek_design_points(bool by_score) {
  if (pool_.size() == 0) return 0;
  const Vector log_weight = pool_.log_weight();
  const auto margin = [this](const Matrix& values, const Vector& log_base) -> Vector {
    if (!problem_.has_score())
      return (target_.log_density(values, log_base).array() > -kInf).cast<double>() - 0.5;
    return (log_base.array() > -kInf)
        .select(target_.scores(values).array() - target_.goal(), -kInf);
  };
  const Vector known = margin(pool_.values, pool_.log_base);
  // Hits with the most weight are nearest to the origin. Without any, the best scores must do.
  const Vector log_hit = (known.array() >= 0).select(log_weight, -kInf);
  const Index count = (known.array() >= 0).count();
  const Rows order = count > 0 ? largest_rows(log_hit, count) : largest_rows(known, 3);
  const auto evaluate = [&](const Matrix& points) -> Vector {
    const Draws draws = run_.evaluate(frame_.space, points);
    const Vector values = margin(draws.values, draws.log_base);
    return by_score ? values
                    : Vector((values.array() >= 0).select(Vector::Zero(values.size()), -kInf));
  };
  // One or two hits may overstate the probability a great deal.
  const double log_known = count < 5 ? -kInf : log_hit[order[2]];
  const Matrix starts = take_rows(pool_.u, order);
  const auto search_within = [&](Index allowance) {
    Surface surface(evaluate, std::max<Index>(0, allowance));
    return by_score ? design_points_.search(surface, starts, log_known)
                    : design_points_.search_blind(surface, starts, log_known);
  };
  Index fresh = search_within(
      std::max((allowance_ - spent()) / 3, std::min(20 * (dim() + 10), (limit_ - spent()) / 2)));
  // The flat faces of a series system are worth more of the budget, since nothing else finds them.
  if (design_points_.cut_short() && design_points_.all_flat())
    fresh += search_within(3 * limit_ / 4 - spent());
  const Components found = design_points_.components();
  if (found.empty()) return 0;
  components_ = found;
  return fresh;
}

// A hit that lies in two regions shows only one of them, so fresh hits are tried until they show
// nothing new.
void WarmUp::seek_all_regions(bool by_score) {
  Index fresh = seek_design_points(by_score);
  missing_regions_ = design_points_.all_flat() && design_points_.cut_short() && by_score;
  if (components_.size() < 3 || !design_points_.all_flat()) return;
  const double depth = components_.front().law->location().norm();
  const double scale = depth / normal_upper_quantile(std::log(
                                   std::min(0.5 / static_cast<double>(components_.size()), 0.05)));
  // Enough draws that a region as likely as the others is hit alone about ten times.
  for (; fresh > 0 && spent() < 3 * limit_ / 4; fresh = seek_design_points(by_score)) {
    const Index n = std::min(100 + 35 * size_of(components_), limit_ / 8);
    draw({isotropic_law(Vector::Zero(dim()), std::max(scale, 1.0))}, Vector::Ones(1), n);
  }
  missing_regions_ = design_points_.all_flat() && (design_points_.cut_short() || fresh > 0);
  allowance_ = std::min(limit_, std::max(allowance_, spent() + allowance_ / 3));
}

void WarmUp::seek_modes() {
  const Vector log_density = log_target();
  Surface surface =
      target_surface(run_, target_, frame_.space, std::max<Index>(0, (allowance_ - spent()) / 4));
  const Rows best = largest_rows(log_density - pool_.log_count, 30);
  Matrix candidates = take_rows(pool_.u, best);
  Vector values = take_rows(log_density, best);
  // An indicator's target has its mode on an edge, where curvature says nothing.
  const Matrix sizes = take_rows(pool_.values, best).cwiseAbs();
  if (size_of(best) > 1 && (sizes.rowwise() - sizes.row(0)).isZero(0)) return;
  if (!problem_.nominal && size_of(best) < 30) {
    // A peak near 0 may be far narrower than the box.
    const Matrix probes =
        multiscale_probes(problem_.box, *frame_.space, surface.allowance() / 8, run_.next_key())
            .first;
    const Vector probed = surface(probes);
    const Rows top = largest_rows(probed, 5);
    append_rows(candidates, take_rows(probes, top));
    append_rows(values, take_rows(probed, top));
  }
  std::vector<Mode> modes;
  find_other_modes(surface, candidates, values, 0.3 * Matrix::Identity(dim(), dim()), dim() <= 30,
                   modes);
  if (dim() > 30) {
    // Without correlations the factor is no better than the nominal law's own.
    for (Mode& mode : modes) mode.factor = Matrix();
  }
  const Components found = components_at(modes);
  components_.insert(components_.end(), found.begin(), found.end());
}

}  // namespace convexis
