// The survey's searches, which start from the wide draws and leave seeds for the components.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/line_fit.h"
#include "core/adapt/auto/polytope.h"
#include "core/adapt/auto/warm_up.h"
#include "core/run/run.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {

// A search learns more from an evaluation than a draw does, so it has the first call on them.
Index WarmUp::search_allowance(Index share, Index needed) const {
  return std::max(
      {Index{0}, (allowance_ - spent()) / share, std::min(needed, 3 * (limit_ - spent()) / 4)});
}

// At least 0 in the region to be sampled.
Vector WarmUp::margins(const Matrix& values, const Vector& log_base) const {
  if (!problem_.has_score())
    return (target_.log_density(values, log_base).array() > -kInf).cast<double>() - 0.5;
  return (log_base.array() > -kInf).select(target_.scores(values).array() - target_.goal(), -kInf);
}

Surface WarmUp::margin_surface(Index allowance) {
  const auto evaluate = [this](const Matrix& points) {
    const Draws draws = run_.evaluate(frame_.space, points);
    return margins(draws.values, draws.log_base);
  };
  return {evaluate, allowance};
}

bool WarmUp::has_noisy_score() {
  if (pool_.size() == 0) return false;
  Index best = 0;
  const double own = margins(pool_.values, pool_.log_base).maxCoeff(&best);
  Surface margin = margin_surface(9);
  const double change = std::abs(margin(0.9 * pool_.u.row(best))[0] - own);
  margin.measure_noise(pool_.u.row(best).transpose(), std::isfinite(change) ? 1e-5 * change : 0);
  return margin.noise() > 0;
}

void WarmUp::follow_trend() {
  if (first_draws_.u.rows() == 0 || !has_small_budget()) return;
  const Line line = fit_line(first_draws_.u, target_.scores(first_draws_.values));
  const double gap = target_.goal() - line.intercept;
  if (!(line.unexplained < 0.1 && gap > 0)) return;
  Surface margin = margin_surface(search_allowance(4, 24));
  const Vector aim = line.slope * (gap / line.slope.squaredNorm());
  double factor = 1;
  bool enters = false;
  for (double step = 0.25; step > 0.003; step /= 2) {
    const bool is_hit = margin(factor * aim.transpose())[0] >= 0;
    enters = enters || is_hit;
    factor += is_hit ? -step : step;
  }
  if (!enters) return;
  const EllipticalPtr law = half_space_law(factor * aim);
  components_ = {vouched_seed(law, 1)};
}

void WarmUp::seek_island() {
  if (pool_.size() == 0 || dim() > 30) return;
  Index best = 0;
  const double margin = margins(pool_.values, pool_.log_base).maxCoeff(&best);
  if (!(margin < 0 && margin > -kInf)) return;
  // In units of the best margin so far, the search does not depend on the score's own.
  Surface raw = margin_surface(search_allowance(4, climb_cost(dim())));
  Surface surface([&](const Matrix& points) -> Vector { return raw(points) / -margin; },
                  raw.allowance());
  const Mode top = climb(
      surface, {pool_.u.row(best).transpose(), 0.3 * Matrix::Identity(dim(), dim()), -1, -kInf}, 0,
      true);
  if (!(top.log_density > 0)) return;
  const Matrix factor =
      top.factor * std::sqrt(2 * top.log_density / static_cast<double>(dim() + 2));
  // Over a wide region the nominal density is far from even, and the top says little.
  if (!(factor.norm() < 1 && std::isfinite(log_determinant(factor)))) return;
  const EllipticalPtr law = normal_from_factor(top.centre, factor);
  components_ = {vouched_seed(law, 1)};
}

Index WarmUp::seek_design_points(bool by_score) {
  if (pool_.size() == 0) return 0;
  const Vector log_weight = pool_.log_weight();
  const Vector known = margins(pool_.values, pool_.log_base);
  // Hits with the most weight are nearest to the origin. Without any, the best scores must do.
  const Vector log_hit = (known.array() >= 0).select(log_weight, -kInf);
  const Index count = (known.array() >= 0).count();
  const Rows order = count > 0 ? largest_rows(log_hit, count) : largest_rows(known, 3);
  const auto evaluate = [&](const Matrix& points) -> Vector {
    const Draws draws = run_.evaluate(frame_.space, points);
    const Vector values = margins(draws.values, draws.log_base);
    return by_score ? values
                    : Vector((values.array() >= 0).select(Vector::Zero(values.size()), -kInf));
  };
  // One or two hits may overstate the probability a great deal.
  const double log_known = count < 5 ? -kInf : log_hit[order[2]];
  const Matrix starts = take_rows(pool_.u, order);
  // A search is not the only way to an event that a tilt or the nominal law reaches, nor in a few
  // dimensions to one that has no score.
  Index needed = 20 * (dim() + 10);
  if (relies_on_tilt() || (!by_score && plain_has_hits_)) needed = 0;
  if (!by_score && dim() <= 3) needed = std::min(needed, Index{160});
  const auto search_within = [&](Index allowance) {
    Surface surface(evaluate, std::max<Index>(0, allowance));
    return by_score ? design_points_.search(surface, starts, log_known)
                    : design_points_.search_blind(surface, starts, log_known);
  };
  Index fresh = search_within(search_allowance(3, needed));
  // The flat faces of a series system are worth more of the budget, since nothing else finds them.
  if (design_points_.cut_short() && design_points_.is_series() && !relies_on_tilt())
    fresh += search_within(7 * limit_ / 8 - spent());
  // A small survey has few hits that lie in one region alone.
  if (by_score && budget_ < 5000 && count > 0 && design_points_.count() >= 3 &&
      design_points_.is_series() && !design_points_.cut_short() && !relies_on_tilt()) {
    const Rows rows = rows_where(pool_.size(), [&](Index i) { return known[i] >= 0; });
    const Matrix newest = take_rows(pool_.u, rows).bottomRows(std::min<Index>(count, 30));
    Surface surface(evaluate, std::max<Index>(0, limit_ - spent()));
    fresh += design_points_.search_behind(surface, newest);
  }
  const Components found = design_points_.components();
  if (found.empty()) return 0;
  components_ = found;
  return fresh;
}

// A hit that lies in two regions shows only one of them, so fresh hits are tried until they show
// nothing new.
void WarmUp::seek_all_regions(bool by_score) {
  Index fresh = seek_design_points(by_score);
  if (relies_on_tilt()) return;
  missing_regions_ = design_points_.is_series() && design_points_.cut_short() &&
                     (by_score || (dim() > 3 && budget_ < 5000));
  // After a small survey, even one region may have a fellow that no draw has hit.
  const std::size_t suspicious = by_score && pool_.drawn() < 400 ? 1 : 3;
  if (components_.size() < suspicious || !design_points_.is_series()) return;
  fresh = std::max<Index>(fresh, suspicious == 1 ? 1 : 0);
  const double depth = components_.front().law->location().norm();
  const double scale = depth / normal_upper_quantile(std::log(
                                   std::min(0.5 / static_cast<double>(components_.size()), 0.05)));
  // Enough draws that a region as likely as the others is hit alone about ten times.
  for (; fresh > 0 && spent() < 7 * limit_ / 8; fresh = seek_design_points(by_score)) {
    const Index n = std::min(100 + 35 * size_of(components_), limit_ / 8);
    draw({isotropic_law(Vector::Zero(dim()), std::max(scale, 1.0))}, Vector::Ones(1), n);
  }
  missing_regions_ = design_points_.is_series() && (design_points_.cut_short() || fresh > 0);
  allowance_ = std::min(limit_, std::max(allowance_, spent() + allowance_ / 3));
}

void WarmUp::seek_modes() {
  const Vector log_density = log_target();
  // Where the draws show the target already, they are better spent on rounds.
  const Index needed = pool_ess() < 3 ? 2 * climb_cost(dim()) : 0;
  Surface surface = target_surface(run_, target_, frame_.space, search_allowance(4, needed));
  const Rows best = largest_rows(log_density - pool_.log_count,
                                 std::clamp<Index>(surface.allowance() / 20, 4, 30));
  Matrix candidates = take_rows(pool_.u, best);
  Vector values = take_rows(log_density, best);
  // An indicator's target has its mode on an edge, where curvature says nothing.
  const Matrix sizes = take_rows(pool_.values, best).cwiseAbs();
  if (size_of(best) > 1 && (sizes.rowwise() - sizes.row(0)).isZero(0)) return;
  if (!problem_.nominal && pool_.size() < 30) {
    // A peak near 0 may be far narrower than the box.
    const Matrix probes =
        multiscale_probes(problem_.box, *frame_.space, surface.allowance() / 8, run_.next_key())
            .first;
    const Vector probed = surface(probes);
    const Rows top = largest_rows(probed, 5);
    append_rows(candidates, take_rows(probes, top));
    append_rows(values, take_rows(probed, top));
  }
  if (!best.empty()) surface.measure_noise(candidates.row(0).transpose());
  std::vector<Mode> modes;
  const bool can_climb = surface.affords(20 * dim());
  find_other_modes(surface, candidates, values, 0.3 * Matrix::Identity(dim(), dim()), dim() <= 30,
                   modes);
  if (!can_climb && surface.noise() == 0 && has_normal_base() && !best.empty())
    add_mode(drift(surface, candidates.row(0).transpose()), modes);
  if (dim() > 30 || !can_climb) {
    // Without correlations the factor is no better than the nominal law's own.
    for (Mode& mode : modes) mode.factor = Matrix();
  }
  Components found = components_at(modes);
  for (Component& c : found) c.vouched = has_normal_base() && surface.noise() == 0;
  components_.insert(components_.end(), found.begin(), found.end());
}

}  // namespace convexis
