// A function that outgrows the nominal law's tail only far beyond the widest draws, as exp(x) does
// under a lognormal or a t law.
#include <cmath>

#include "core/adapt/auto/explore/explorer.h"
#include "core/numerics/roots.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Each axis is tried at the first two distances, and followed for as long as the log of the
// function gains on the squared distance. So a tame function is never called further out.
constexpr double kFirstReach = 8;
constexpr double kSecondReach = 12;
constexpr double kReachGrowth = 1.25;
constexpr double kLastReach = 40;
constexpr double kLeastSteepening = 1.05;
constexpr Index kFollowingCost = 14;
// The search may have one in this many of all evaluations.
constexpr Index kFarTailParts = 50;

class FarTails final : public Explorer {
  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Index d = known.dim();
    if (!known.problem.nominal || !known.has_normal_base() || known.question.score() != nullptr ||
        known.pool.size() == 0)
      return;
    Oracle target =
        evaluator.target(std::min(budget.total() / kFarTailParts, budget.limit() - budget.spent()));
    if (!target.affords(4 * d + kFollowingCost)) return;
    log_level_ =
        log_sum(known.log_target() - known.pool.log_count) - static_cast<double>(d) * kLogTwoPi / 2;
    Matrix axes = Matrix::Identity(d, d);
    append_rows(axes, -Matrix::Identity(d, d));
    const Vector first = target(kFirstReach * axes);
    const Vector second = target(kSecondReach * axes);
    for (const Index k : largest_rows(second, 2 * d)) {
      const double before = growth(first[k], kFirstReach);
      if (before > 0 && growth(second[k], kSecondReach) > kLeastSteepening * before &&
          target.affords(kFollowingCost))
        follow(known, target, axes.row(k).transpose(), second[k]);
    }
  }

  // The log of the function over its mean, as a share of what the normal density loses.
  double growth(double log_target, double reach) const {
    return 1 + 2 * (log_target - log_level_) / (reach * reach);
  }

  void follow(Knowledge& known, Oracle& target, const Vector& axis, double height) const {
    double reach = kSecondReach;
    const auto moves_to = [&](double further) {
      const double there = target.at(further * axis);
      if (!(growth(there, further) > growth(height, reach))) return false;
      reach = further;
      height = there;
      return true;
    };
    while (height < log_level_ && reach < kLastReach && moves_to(kReachGrowth * reach)) {
    }
    // The function may have overflowed just after it overtook the tail.
    if (height < log_level_)
      bisect([&](double further) { return moves_to(further) ? -1.0 : 1.0; }, reach,
             kReachGrowth * reach, 6);
    if (height < log_level_) return;
    const double log_mass = height + static_cast<double>(axis.size()) * kLogTwoPi / 2;
    known.findings.add({reach * axis, isotropic_law(reach * axis, 1), log_mass, false});
  }

  // The log of the target's height at the origin, were the function constant.
  double log_level_ = 0;
};

}  // namespace

ExplorerPtr far_tails() { return std::make_unique<FarTails>(); }

}  // namespace convexis
