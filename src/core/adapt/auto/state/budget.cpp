#include "core/adapt/auto/state/budget.h"

#include <algorithm>

#include "core/run/run.h"

namespace convexis {
namespace {

constexpr Index kWarmUpPercent = 30;
// The pool's size is capped, so that memory does not grow with the budget: at this many draws, or
// at as many for each dimension as a fit needs, but never over this many numbers.
constexpr Index kPoolDraws = 100000;
constexpr Index kPoolDrawsPerDimension = 600;
constexpr Index kPoolNumbers = 40000000;
// A survey of this many draws hits a region of 1% about three times.
constexpr Index kSurveyDraws = 300;
constexpr Index kMostSurveyDraws = 2048;
// One of several warm-ups may spend this many times its allowance, out of what the others left.
constexpr Index kMostOverrun = 4;
// Its allowance may be tiny, and rounds of a few draws each would fit nothing but their noise.
constexpr Index kLeastPartRound = 30;

Index allowance_for(Index total, Index dim) {
  const Index most =
      std::min(std::max(kPoolDraws, kPoolDrawsPerDimension * dim), kPoolNumbers / dim);
  return std::min(kWarmUpPercent * total / 100, most);
}

}  // namespace

Budget::Budget(const Run& run, Index total)
    : run_(run),
      first_evaluation_(run.used()),
      total_(total),
      allowance_(allowance_for(total, run.problem().dim())),
      limit_(2 * allowance_) {}

Budget Budget::part(Index total, double reach) const {
  Budget out(run_, total);
  // The size of a pool caps no sum of limits, since each warm-up has a pool of its own.
  const Index left = std::max<Index>(2 * kWarmUpPercent * total_ / 100 - spent(), 0);
  out.limit_ = std::min(static_cast<Index>(reach * static_cast<double>(left)),
                        kMostOverrun * out.allowance_);
  out.least_round_ = kLeastPartRound;
  out.allowance_ = std::min(out.allowance_, out.limit_);
  return out;
}

Index Budget::spent() const { return run_.used() - first_evaluation_; }

Index Budget::grant(Index parts, Index needed) const {
  return std::max(
      {Index{0}, (allowance_ - spent()) / parts, std::min(needed, 3 * (limit_ - spent()) / 4)});
}

Index Budget::survey_size() const {
  return std::clamp(allowance_ / 20, std::min(allowance_ / 3, kSurveyDraws), kMostSurveyDraws);
}

Index Budget::least_round() const { return std::min(least_round_, limit_ - spent()); }

void Budget::allow_for(Index cost) {
  allowance_ = std::min(allowance_ + cost / 2, total_ / 2);
  limit_ = std::min(limit_ + cost, 2 * total_ / 3);
}

void Budget::allow_for_search() {
  allowance_ = std::min(limit_, std::max(allowance_, spent() + allowance_ / 3));
}

}  // namespace convexis
