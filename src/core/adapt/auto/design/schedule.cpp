#include "core/adapt/auto/design/schedule.h"

#include <algorithm>

#include "core/adapt/auto/design/contest.h"

namespace convexis {
namespace {

constexpr Index kMostRounds = 40;
// The share of a round that explores, while the target is still being looked for and afterwards.
constexpr double kLostCuriosity = 0.8;
constexpr double kUsualCuriosity = 0.4;
// A seed needs only checking, which takes far fewer draws than a fit in many dimensions.
constexpr Index kDrawsToCheckSeed = 200;
// A fit with this relative second moment is worth all the rounds that the warm-up may have.
constexpr double kPoorFit = 3;
// A ridge may go on where a few rounds have shown nothing of it.
constexpr int kQuietRidgeRounds = 4;
constexpr double kDrawsForLastFit = 3500;
// An outlined event settles at once. Its rounds are so many times longer, since their wide draws
// are what finds a further region.
constexpr Index kOutlinedRound = 3;

}  // namespace

Schedule::Schedule(const Knowledge& known, const Proposer& proposer, const Evaluator& evaluator,
                   const Budget& budget)
    : known_(known),
      proposer_(proposer),
      evaluator_(evaluator),
      budget_(budget),
      smallest_(
          std::min(std::max(budget.allowance() / 20, is_seeded() ? 0 : ample_size(known.dim())),
                   budget.allowance() / 4)),
      size_(smallest_) {}

bool Schedule::is_seeded() const {
  const Components& components = proposer_.model().components;
  return !components.empty() && std::all_of(components.begin(), components.end(),
                                            [](const Component& c) { return c.law == c.seed; });
}

bool Schedule::follows_ridges() const { return known_.has_ridges && !proposer_.model().warp; }

bool Schedule::has_settled() const {
  const int quiet = proposer_.quiet_rounds();
  if (follows_ridges()) return quiet >= kQuietRidgeRounds;
  if (quiet != 1) return quiet > 1;
  // A smooth target must have been seen by the explorers that wait for its warp.
  const bool is_smooth = !known_.has_edges();
  if (is_smooth && rounds_ < kRoundsForWarps) return false;
  if (is_smooth && known_.second_moment < kGoodFit) return true;
  // The last fit can be the check, if it has little to learn or draws enough to learn it from.
  return proposer_.is_checking() &&
         (known_.findings.is_outlined() || known_.pool_ess() > kDrawsForLastFit);
}

bool Schedule::is_lost() const {
  Index wanted = std::min(3 * elite_size(known_.dim()), budget_.total() / 40);
  if (is_seeded()) wanted = std::min(wanted, kDrawsToCheckSeed);
  return known_.question.is_provisional() || known_.pool_ess() < static_cast<double>(wanted);
}

std::optional<RoundPlan> Schedule::trial() {
  const Index size = std::min(smallest_, (budget_.limit() - budget_.spent()) / 2);
  if (4 * size < smallest_) return next();
  return RoundPlan{size, 1, true};
}

std::optional<RoundPlan> Schedule::next() {
  // A contest seldom has rivals for a rare event, and the rounds need the draws more.
  if (rounds_ == 0 && (!known_.has_edges() || known_.plain_has_hits))
    reserve_ = contest_cost(known_, evaluator_, budget_);
  if (rounds_ >= kMostRounds || known_.pool.size() == 0 || has_settled()) return {};
  // Rounds that have gained little on plain sampling get a third of the allowance.
  if (budget_.spent() > budget_.allowance() / 3 && gain_on_plain(known_) < kWorthwhileGain)
    return {};
  const bool lost = is_lost();
  const Index to_limit = budget_.limit() - budget_.spent();
  // Each round takes the mixture one component further along a ridge, so that needs many of them.
  const double second_moment = known_.second_moment;
  const bool is_creeping =
      follows_ridges() || (!known_.has_edges() && second_moment > kPoorFit && second_moment < kInf);
  Index left = lost || is_creeping ? to_limit - (lost ? 0 : reserve_)
                                   : budget_.allowance() - reserve_ - budget_.spent();
  // A regression is worth waiting for.
  if (!(known_.second_moment < kGoodFit))
    left = std::max(left, std::min(draws_wanted_for_values(known_), to_limit));
  if (left < smallest_ / 2 || left < 2) return {};
  // Rounds stay small while the proposal still has far to move.
  size_ = lost ? std::max(smallest_, size_ * 9 / 8) : is_creeping ? smallest_ : 3 * size_ / 2;
  if (proposer_.is_checking() && known_.pool_ess() > kDrawsForLastFit) size_ = smallest_;
  if (known_.findings.is_outlined() && !lost) size_ = kOutlinedRound * smallest_;
  if (rounds_ > 0 && known_.question.is_provisional())
    size_ = std::max(size_, std::min(ample_size(known_.dim()), budget_.allowance() / 4));
  if (3 * size_ > 2 * left) size_ = left;
  ++rounds_;
  return RoundPlan{size_, lost || follows_ridges() || !known_.findings.wedges.empty()
                              ? kLostCuriosity
                              : kUsualCuriosity};
}

}  // namespace convexis
