// Draws from the nominal law and from wider ones, which need nothing of the function but its value.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/design_points.h"
#include "core/adapt/auto/state/reach.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// At this scale a plane 5 standard deviations out is hit by one draw in thirty.
constexpr double kFirstScale = 2.8;
// N(0, 64^2 I) reaches events of probability 1e-3000.
constexpr double kWidestScale = 64;
// The region may as well lie in the middle as far out.
constexpr double kInnerScale = 0.6;
// With nothing to go on, every scale is tried in turn, and the likely ones more often.
constexpr std::array<double, 6> kBlindScales = {1.4, 2.8, 0.7, 2, 8, 0.2};
// The nominal law needs no help if this share of its draws is effective.
constexpr double kCommonShare = 0.1;
// From this probability up, it hits every region of an event that could show in the error.
constexpr double kFrequentShare = 0.025;
constexpr double kLeastFrequentDraws = 1.9;

void draw_wide(Knowledge& known, Evaluator& evaluator, double scale, Index n) {
  const Vector origin = Vector::Zero(known.dim());
  const Index before = known.hits();
  known.widest_scale = std::max(known.widest_scale, scale);
  evaluator.draw({isotropic_law(origin, scale / std::sqrt(2.0)), isotropic_law(origin, scale)},
                 Vector::Ones(2), n);
  if (known.hits() > before || before == 0) known.search_scale = std::max(scale, 2.0);
}

// Noise counts if it is not tiny beside the change over a tenth of the way to the origin.
bool is_noisy(const Knowledge& known, const Evaluator& evaluator) {
  if (known.pool.size() == 0) return false;
  Index best = 0;
  const double own = known.margins().maxCoeff(&best);
  const Vector point = known.pool.u.row(best).transpose();
  Oracle margin = evaluator.margin(9);
  const double change = std::abs(margin.at(0.9 * point) - own);
  margin.measure_noise(point, std::isfinite(change) ? 1e-5 * change : 0);
  return margin.noise() > 0;
}

class PlainDraws final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    evaluator.draw(known.base_law(), std::min(budget.survey_size() / 2,
                                              std::max<Index>(budget.allowance() / 10, 20)));
    known.plain_has_hits = known.hits() > 0;
    known.is_common = known.pool_ess() > kCommonShare * static_cast<double>(known.pool.drawn()) &&
                      !known.question.is_provisional();
  }
};

// Even a common event gets one wide look, for a far region that outweighs it.
class WideLook final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Score* score = known.question.score();
    const double scale = std::max(kFirstScale, score == nullptr ? 0 : score->depth / 1.5);
    draw_wide(known, evaluator, scale, budget.survey_size());
    known.is_frequent =
        score != nullptr && score->is_fixed && known.plain_has_hits &&
        !known.question.is_provisional() && known.pool_ess() > kLeastFrequentDraws &&
        log_sum(known.log_target() - known.pool.log_count) > std::log(kFrequentShare);
    known.has_noisy_score = score != nullptr && known.has_normal_base() && !known.is_common &&
                            is_noisy(known, evaluator);
  }
};

class Widening final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Index n = budget.survey_size();
    const auto wants_hits = [&] {
      const Index most = known.hits() < 3 ? 2 * budget.limit() / 3 : budget.allowance() / 2;
      return lacks_hits(known, budget) && !has_lead(known) && budget.spent() + n < most;
    };
    if (wants_hits()) draw_wide(known, evaluator, kInnerScale, n / 2);
    while (wants_hits() && known.widest_scale < kWidestScale)
      draw_wide(known, evaluator, 2 * known.widest_scale, n / 2);
  }
};

class BlindDraws final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Index n = 2 * budget.survey_size();
    // A function that has only had its usual value may well be constant.
    const Index most = known.question.is_centred() ? budget.allowance() / 2 : budget.limit();
    for (std::size_t turn = 0;
         is_blind(known) && known.findings.places().empty() && budget.spent() + n <= most; ++turn) {
      draw_wide(known, evaluator, kBlindScales[turn % kBlindScales.size()], n);
    }
  }
};

}  // namespace

bool lacks_hits(const Knowledge& known, const Budget& budget) {
  return known.hits() < std::min(elite_size(known.dim()), budget.survey_size() / 16);
}

Matrix hits_of(const Knowledge& known) {
  const Vector margins = known.margins();
  return take_rows(known.pool.u,
                   rows_where(margins.size(), [&](Index i) { return margins[i] >= 0; }));
}

Matrix short_of_planes(const Findings& findings, Matrix points) {
  for (const Finding& place : findings.places()) {
    if (!place.is_plane() || points.rows() == 0) continue;
    const Vector reach = product(points, place.point) / place.point.squaredNorm();
    points =
        take_rows(points, rows_where(reach.size(), [&](Index i) { return reach[i] < kOnPlane; }));
  }
  return points;
}

bool has_lead(const Knowledge& known) {
  const std::vector<Finding>& places = known.findings.places();
  return known.findings.tilt || known.findings.guide ||
         std::any_of(places.begin(), places.end(), [](const Finding& place) {
           return place.source != Finding::Source::kProposal;
         });
}

bool is_blind(const Knowledge& known) { return known.hits() == 0 && is_flat(known.pool); }

ExplorerPtr plain_draws() { return std::make_unique<PlainDraws>(); }
ExplorerPtr wide_look() { return std::make_unique<WideLook>(); }
ExplorerPtr widening() { return std::make_unique<Widening>(); }
ExplorerPtr blind_draws() { return std::make_unique<BlindDraws>(); }

}  // namespace convexis
