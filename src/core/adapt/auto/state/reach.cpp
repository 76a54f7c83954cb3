#include "core/adapt/auto/state/reach.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/adapt/auto/state/archive.h"
#include "core/laws/confined.h"
#include "core/numerics/normal_radius.h"
#include "core/numerics/weighted_tail.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// The share on the least budgets, and the budget from which there is no bound.
constexpr double kShareOutOfReach = 1e-4;
constexpr double kUnboundBudget = 15000;
// The share of the answer that may lie where a confined law differs from its base.
constexpr double kMostInShell = 0.1;
// Draws at some scale look for a plane this many times as far out, and at least this far.
constexpr double kDepthPerScale = 1.6;
constexpr double kLeastSoughtDepth = 4.5;
// On the rim, that plane is at most this many of the draws' own sd away, so that 1 in 50 hits it.
constexpr double kSdsToSoughtPlane = 2;
// The nominal mass bounds only a probability. So for a mean or a shortfall the reach stays this far
// ahead of all but a small share of the target. If more than that share is at the rim, the answer
// may be infinite, and only draws with no bound can tell.
constexpr double kLeadOnTarget = 2;
constexpr double kTargetBehind = 0.01;
// A shortfall's rim is that of an event this much rarer than its own, in the log.
constexpr double kShortfallDepth = 7;
// A target has no clear end if the radii that leave this share of it on either side are in this
// ratio, and it has under so many effective draws.
constexpr double kShareAtEitherEnd = 0.1;
constexpr double kEndlessRatio = 3;
constexpr double kDrawsToSeeEnd = 100;
// A search may start from the farthest draw, and needs room for its first steps.
constexpr double kSearchLeeway = 0.5;
// A law strays if one of so many draws does.
constexpr Index kTrialDraws = 512;

bool is_bounded(const Knowledge& known) {
  return known.has_normal_base() && known.log_out_of_reach > -kInf;
}

// Far out the mass falls so fast that a shell within the first radius would hold all of it.
double radius_for(const Knowledge& known, double log_p) {
  return std::max(radius_leaving(log_p + known.log_out_of_reach, known.dim()),
                  radius_leaving(log_p + std::log(kMostInShell), known.dim()) + Confined::kShell);
}

double log_tail_at_depth(double depth) { return -depth * depth / 2 - std::log1p(2.5 * depth); }

// The radius beyond which lies this share of the target.
double radius_of_target(const Knowledge& known, double share) {
  const Vector log_weight = known.log_target() - known.pool.log_count;
  return weighted_tail_quantile(squared_row_norms(known.pool.u).cwiseSqrt(), log_weight,
                                log_sum(log_weight) + std::log(share));
}

double reach_for_target(const Knowledge& known, double log_p) {
  const double rim = radius_for(known, log_p);
  if (known.hits() == 0) return rim;
  const double front = radius_of_target(known, kTargetBehind);
  return front < rim - Confined::kShell ? std::max(rim, front + kLeadOnTarget) : kInf;
}

// Nothing until something shows how rare the event is.
std::optional<double> known_reach(const Knowledge& known) {
  const Score* score = known.question.score();
  if (score != nullptr && !score->is_fixed)
    return reach_for_target(known,
                            log_tail_at_depth(std::max(score->depth, 0.0)) - kShortfallDepth);
  if (known.hits() == 0) return std::nullopt;
  if (score == nullptr) return reach_for_target(known, log_tail_at_depth(kLeastSoughtDepth));
  const double log_p =
      log_sum((known.margins().array() >= 0).select(known.pool.log_weight(), -kInf));
  return log_p > -kInf ? radius_for(known, std::min(log_p, 0.0)) : kInf;
}

// With no hit to go by, as far out as the widest draws look. In many dimensions that is further
// than the mass calls for, since few directions point at any one plane.
double blind_reach(const Knowledge& known) {
  const double depth = std::max(kDepthPerScale * known.widest_scale, kLeastSoughtDepth);
  return std::max(radius_for(known, log_tail_at_depth(depth)),
                  depth / kSdsToSoughtPlane * std::sqrt(static_cast<double>(known.dim())));
}

// A law may also look for an event at its own centre.
double reach_for_centre(const Knowledge& known, const Matrix& draws) {
  double square = 0;
  for (Index j = 0; j < draws.cols(); ++j) {
    Vector column = draws.col(j);
    square += std::pow(median_in_place(column), 2);
  }
  return radius_for(known, log_tail_at_depth(std::sqrt(square)));
}

bool is_given(const Knowledge& known, const LawPtr& law) {
  const std::vector<LawPtr>& anchors = known.frame.anchors;
  const std::vector<Finding>& places = known.findings.places();
  return std::find(anchors.begin(), anchors.end(), law) != anchors.end() ||
         are_same_law(*law, *known.base_law()) ||
         std::any_of(places.begin(), places.end(), [&](const Finding& place) {
           return place.source == Finding::Source::kProposal && place.law == law;
         });
}

}  // namespace

double log_share_out_of_reach(Index total) {
  const double room = 1 - std::pow(static_cast<double>(total) / kUnboundBudget, 2);
  return room > 0 ? std::log(kShareOutOfReach) / room : -kInf;
}

bool is_flat(const Pool& pool) {
  return pool.size() == 0 || (pool.values.array() == pool.values(0, 0)).all();
}

// A score that varies leads a search outwards. A flat one does not, and leaves that to wider draws.
double reach_of_searches(const Knowledge& known) {
  if (!is_bounded(known)) return kInf;
  if (const std::optional<double> reach = known_reach(known)) return *reach + kSearchLeeway;
  if (!is_flat(known.pool)) return kInf;
  return blind_reach(known) + kSearchLeeway;
}

bool may_have_no_end(const Knowledge& known) {
  if (!is_bounded(known) || known.problem.kind == Problem::Kind::kTail || known.hits() == 0)
    return false;
  const double rim = radius_for(known, log_tail_at_depth(kLeastSoughtDepth));
  const double near = radius_of_target(known, 1 - kShareAtEitherEnd);
  return known.pool_ess() < kDrawsToSeeEnd &&
         radius_of_target(known, kShareAtEitherEnd) > std::max(rim, kEndlessRatio * near);
}

std::vector<LawPtr> kept_in_reach(const Knowledge& known, std::vector<LawPtr> laws) {
  if (!is_bounded(known)) return laws;
  const std::optional<double> reach = known_reach(known);
  if (reach == kInf) return laws;
  for (LawPtr& law : laws) {
    if (is_given(known, law)) continue;
    Source source = Source::independent(0);
    const Matrix draws = law->sample(source, kTrialDraws);
    const double radius =
        reach ? *reach : std::max(blind_reach(known), reach_for_centre(known, draws));
    if (std::sqrt(squared_row_norms(draws).maxCoeff()) > radius - Confined::kShell)
      law = std::make_shared<Confined>(law, radius);
  }
  return laws;
}

}  // namespace convexis
