#include "core/adapt/auto/fit/proposer.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

// The solver's relative gap: a round only steers the next draws.
constexpr double kRoundGap = 2e-2;
constexpr double kLastGap = 2e-3;
// A smaller pool has not seen enough of the tails to say that nothing is left to learn.
constexpr double kSettledDraws = 2000;
// Sampling noise below this share of the misfit is not worth more draws. The guards' floors add
// about 0.1 to any second moment, so a smaller misfit than that cannot be told from none.
constexpr double kNoiseShare = 0.08;
constexpr double kLeastMisfit = 0.1;
constexpr double kIdleGain = 0.15;
// A mixture with less of the proposal than this only backs up a tilt.
constexpr double kMinorShare = 0.35;
constexpr double kShareToUnwarp = 0.02;
// Up to this budget one quiet round ends the search for a better form, whose time would outweigh
// that of the final draws. Each tenfold budget affords another.
constexpr double kBriskBudget = 1e5;
// A fit fails its check if the second moment rises by this much, plus this share of its excess.
constexpr double kSurprise = 0.04;
constexpr double kSurpriseShare = 0.15;
// With fewer effective draws, a rival has not had a fair trial.
constexpr Index kDrawsToJudgeRivals = 500;

// Enough points for a covariance matrix, within 3 million numbers.
Index round_sample_size(Index dim, bool is_last) {
  return std::min((is_last ? 4000 : 2000) + 100 * std::min<Index>(dim, 60), 3000000 / dim);
}

}  // namespace

Proposer::Proposer(Knowledge& known, const Evaluator& evaluator, const Budget& budget)
    : known_(known), evaluator_(evaluator), budget_(budget) {
  for (FitterPtr& fitter : make_fitters(known)) seats_.push_back({std::move(fitter)});
  adopt_findings();
}

bool Proposer::adopt_findings() {
  const std::vector<Finding>& places = known_.findings.places();
  if (adopted_ == size_of(places)) return false;
  Vector shares = known_.findings.shares();
  if (sample_.size() > 0) {
    // The fitted components have the mass that the pool shows, whatever was found of it.
    const double log_total = log_sum(known_.log_target() - known_.pool.log_count);
    for (Index k = adopted_; k < shares.size(); ++k)
      shares[k] = std::exp(std::fmin(places[k].log_mass - log_total, 5));
  }
  // Earlier findings whose trial hit nothing are left to their guard.
  if (known_.hits() == 0) model_ = {};
  if (model_.warp) {
    // A warp knows nothing of a place that it was not fitted to. A light fringe is left to its
    // guard.
    const bool is_apart = std::any_of(places.begin() + adopted_, places.end(),
                                      [](const Finding& place) { return place.is_separate; });
    if (!is_apart && shares.tail(shares.size() - adopted_).sum() < kShareToUnwarp) {
      adopted_ = shares.size();
      return false;
    }
    model_.adopt(nullptr, model_.before_warp, false);
  }
  for (; adopted_ < shares.size(); ++adopted_) {
    const Finding& place = places[adopted_];
    if (place.is_in_crowd()) continue;
    model_.components.push_back(
        {place.law, shares[adopted_], place.law, 0, 0, 0, place.is_vouched});
  }
  stir();
  publish();
  return true;
}

void Proposer::stir() {
  quiet_rounds_ = 0;
  for (Seat& seat : seats_) seat.is_resting = false;
}

void Proposer::publish() {
  if (model_.components.empty()) return;
  known_.fitted = model_.law();
  known_.centres = Matrix();
  for (const Component& c : model_.components)
    append_rows(known_.centres, c.law->location().transpose());
  if (model_.warp) model_.warp->bend(known_.centres);
}

Library Proposer::collect(const Round& round) {
  // Those who share the model work in turn, and each rival by itself.
  std::vector<Rows> teams(1);
  for (Index k = 0; k < size_of(seats_); ++k) {
    if (seats_[k].is_resting) continue;
    (seats_[k].fitter->is_rival() ? teams.emplace_back() : teams.front()).push_back(k);
  }
  std::vector<Library> offers(seats_.size());
  share_out(size_of(teams), [&](Index task) {
    const Rows& own = teams[task];
    for (const Index k : own) {
      if (task == 0) evaluator_.poll();
      if (round.sample.size() > 0) seats_[k].fitter->fit(round, model_);
    }
    for (const Index k : own) seats_[k].fitter->offer(round, model_, offers[k]);
  });
  Library library;
  for (Index k = 0; k < size_of(seats_); ++k) seats_[k].members = library.append(offers[k]);
  return library;
}

Library Proposer::try_findings() { return collect({known_, evaluator_, budget_, {}, {}}); }

Library Proposer::weighed(const Round& round) {
  Library library = collect(round);
  known_.second_moment =
      library.weigh(sample_, known_.pool, known_.question.outputs,
                    round.is_last ? kLastGap : kRoundGap, [this] { evaluator_.poll(); }) /
      known_.frame.passive_moment;
  return library;
}

bool Proposer::is_checking() const {
  return quiet_rounds_ > 0 &&
         quiet_rounds_ > std::log10(static_cast<double>(budget_.total()) / kBriskBudget);
}

Library Proposer::propose(bool is_last) {
  Round round{known_, evaluator_, budget_, known_.log_target(), {}, is_last};
  sample_ = round.sample = round.thin(round_sample_size(known_.dim(), is_last));
  is_surprised_ = false;
  if (sample_.size() == 0) return collect(round);
  round.key = evaluator_.next_key();
  round.is_checking = is_checking();
  round.is_backup = rivals_share_ > 1 - kMinorShare;
  Index before = size_of(model_.components);
  const double promised = known_.second_moment;
  Library library = weighed(round);
  is_surprised_ = round.is_checking && !(known_.second_moment - promised <
                                         kSurprise + kSurpriseShare * std::abs(promised - 1));
  if (is_surprised_) {
    stir();
    round.is_checking = round.is_backup = false;
    round.is_surprised = true;
    library = weighed(round);
  }
  known_.has_fitted_poorly = known_.has_fitted_poorly || known_.second_moment > kFairFit;
  const double fitted_share = library.fitted_share();
  rivals_share_ = 0;
  for (const Seat& seat : seats_)
    rivals_share_ += seat.fitter->is_rival() ? library.share_of(seat.members) : 0;
  rest_idle_rivals(library);
  // Splits that have gained next to nothing are no sign that more would.
  if (std::abs(promised - known_.second_moment) < kIdleGain * (known_.second_moment - 1))
    before = size_of(model_.components);
  if (!is_last) {
    for (const Seat& seat : seats_) seat.fitter->extend(round, model_, library);
  }
  publish();
  quiet_rounds_ = !is_surprised_ && is_quiet(before, fitted_share) ? quiet_rounds_ + 1 : 0;
  return library;
}

void Proposer::rest_idle_rivals(Library& library) {
  // No rival could do much better than a good fit.
  const Index needed =
      std::max(kDrawsToJudgeRivals, known_.second_moment < kGoodFit ? 0 : ample_size(known_.dim()));
  if (known_.pool_ess() < static_cast<double>(needed) || known_.second_moment == kInf ||
      known_.question.is_provisional())
    return;
  // Their exploring draws are what covers the fringe that a poor dome misses.
  if (!known_.findings.roofs.empty() && known_.second_moment > kFairFit) return;
  for (Seat& seat : seats_) {
    if (!seat.fitter->is_rival() || !library.are_idle(seat.members, known_.second_moment)) continue;
    library.drop(seat.members);
    seat.is_resting = true;
  }
}

// More draws pay only while the mixture grows or sampling noise is a fair part of its misfit, and
// only as far as the mixture is what the proposal uses.
bool Proposer::is_quiet(Index components_before, double fitted_share) const {
  double parameters = 0;
  for (const Component& c : model_.components) parameters += c.parameters;
  const double ess = known_.pool_ess();
  const bool is_minor = fitted_share < kMinorShare;
  return (is_minor || size_of(model_.components) <= components_before) &&
         ess > (is_minor ? fitted_share : 1) * kSettledDraws && !known_.question.is_provisional() &&
         fitted_share * parameters / ess <
             kNoiseShare * std::max(known_.second_moment - 1 - kLeastMisfit, kLeastMisfit);
}

}  // namespace convexis
