#include "core/adapt/stagewise/plan.h"

#include <algorithm>

namespace convexis::stagewise {
namespace {

// The last entry stands for all later stages.
double entry_for(const Vector& entries, Index stage) {
  return entries[std::min(stage, entries.size()) - 1];
}

}  // namespace

Record Plan::WarmUp::save() const {
  return Record()
      .set("over", over)
      .set("best_share", best_share)
      .set("stalled_draws", stalled_draws);
}

Plan::WarmUp Plan::WarmUp::load(const Record& record) {
  return {record["over"].flag(), record["best_share"].number_or(0),
          record["stalled_draws"].number_or(0)};
}

// It ends when the weights are even enough to be trusted and have stopped improving. A family that
// cannot make them so even is given longer to try.
void Plan::WarmUp::observe(double ess, Index size) {
  const auto draws = static_cast<double>(size);
  const double share = ess / draws;
  if (ess >= std::min(5.0, draws / 2) && share <= best_share) stalled_draws += draws;
  over = (ess >= 30 && (share > 0.9 || stalled_draws >= 3000)) || stalled_draws >= 20000;
  best_share = std::max(best_share, share);
}

Plan::Plan(const Record& options)
    : batch_(options["batch"].vector()),
      combine_(options["combine"].text()),
      weights_(options["stage_weights"]),
      warm_up_(options["warm_up"].count_or(-1)) {
  if (batch_.size() == 0 || !(batch_.minCoeff() >= 1)) throw Error("`batch` must be at least 1.");
}

Index Plan::size(const Run& run, Index stage, bool has_estimate) const {
  auto wanted = static_cast<Index>(entry_for(batch_, stage));
  // Stages of one size could never meet a tolerance on their own.
  if (is_last_alone() && run.settings().has_tolerance()) wanted = std::max(wanted, run.used() / 4);
  const Index left = run.remaining();
  if (left <= 0 || (is_last_alone() && has_estimate && 2 * left < wanted)) return 0;
  // The last stage takes in the remainder, so as not to leave a sliver.
  return 2 * left < 3 * wanted ? left : wanted;
}

bool Plan::is_warm_up(const Run& run, Index stage, const WarmUp& automatic, bool raising) const {
  const bool waits = raising || (has_automatic_warm_up() && !automatic.over);
  return stage <= warm_up_ || (waits && run.used() < run.remaining());
}

double Plan::weight(Index stage) const {
  if (weights_.is_null()) return 1;
  if (weights_.type() != Record::Type::kFunction) return entry_for(weights_.vector(), stage);
  const Record weight = weights_.call({stage});
  const bool is_number = weight.type() == Record::Type::kVector && weight.matrix().size() == 1;
  if (!is_number || !(weight.number() >= 0 && weight.number() < 1e100)) {
    throw Error("`combine` must return one number from 0 to 1e100, but at stage " +
                std::to_string(stage) + " it did not.");
  }
  return weight.number() < 1e-100 ? 0 : weight.number();
}

}  // namespace convexis::stagewise
