#include "core/adapt/auto/design/doubts.h"

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/state/reach.h"

namespace convexis {
namespace {

// With fewer effective draws, the warm-up has not seen the target's shape.
constexpr double kLostDraws = 10;
// At a pole, most of this many draws stand higher than all but this share of the mass.
constexpr Index kHeaviestDraws = 10;
constexpr double kSpikeShare = 0.2;
// Draws that have gone past the mass of a neck weigh less than this, beside a usual one.
constexpr double kPastMass = 0.3;

// Whether the highest draws, which are the deepest in a neck, still carry their share of the mass.
bool ends_among_mass(const Knowledge& known) {
  const Vector log_target = known.log_target();
  const Vector weight = normalised_weights(log_target - known.pool.log_count);
  const Vector deepest = take_rows(weight, largest_rows(log_target, kHeaviestDraws));
  return deepest.mean() * effective_size(weight) > kPastMass;
}

}  // namespace

std::vector<std::string> warm_up_doubts(const Knowledge& known, bool is_part) {
  std::vector<std::string> out;
  const bool is_lost = known.hits() > 0 && !known.question.is_centred() && !known.frame.final_law &&
                       !(is_part && has_lead(known)) && !known.findings.is_guide_proven &&
                       (known.question.is_provisional() || known.pool_ess() < kLostDraws);
  if (is_lost || may_have_no_end(known)) out.emplace_back("unsettled");
  if (known.findings.are_incomplete) out.emplace_back("unsettled:regions");
  if (known.frame.misses_mass) out.emplace_back("unsettled:latent");
  const bool is_lost_in_funnel = is_lost && known.findings.met_funnel && known.dim() > 1;
  if (is_lost_in_funnel || (known.funnel.is_open && ends_among_mass(known)))
    out.emplace_back("unsettled:funnel");
  return out;
}

bool is_exposed(const Knowledge& known) {
  if (known.pool.size() < kHeaviestDraws || known.question.score() != nullptr) return false;
  const Vector log_target = known.log_target();
  const Vector weight = normalised_weights(log_target - known.pool.log_count);
  const Rows heaviest = largest_rows(weight, kHeaviestDraws);
  Vector heights = take_rows(log_target, heaviest);
  Vector reaches = take_rows(known.pool.u, heaviest).cwiseAbs().rowwise().maxCoeff();
  if (median_in_place(reaches) > kPowerTailReach) return true;
  // Passive coordinates make the heaviest draws the highest, pole or no pole.
  return known.frame.space->passive_dim() == 0 &&
         weight.dot(indicator_above(log_target, median_in_place(heights))) < kSpikeShare;
}

}  // namespace convexis
