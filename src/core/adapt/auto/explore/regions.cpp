// The regions of an event in standard normal space, each by its design point.
#include <utility>

#include "core/adapt/auto/explore/region_search.h"

namespace convexis {
namespace {

// What the steps of one warm-up's search have in common.
struct SharedSearch {
  RegionSearch search;
  // Whether the first design points came from the indicator alone.
  bool has_blind_lead = false;
};

class RegionExplorer final : public Explorer {
 public:
  enum class Step { kApproach, kByScore, kBlindApproach, kByIndicator };
  RegionExplorer(Step step, std::shared_ptr<SharedSearch> shared)
      : step_(step), shared_(std::move(shared)) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!known.has_normal_base() || known.has_noisy_score) return;
    RegionSearch& search = shared_->search;
    const bool has_score = known.question.score() != nullptr;
    if (step_ == Step::kApproach) {
      if (has_score && suits_ladder(known) && !known.is_explained) {
        search.try_out(known, evaluator, budget, true);
      } else if (has_score && lacks_hits(known, budget)) {
        search.seek(known, evaluator, budget, true);
      }
      return;
    }
    if (known.is_common || known.hits() == 0) return;
    if (step_ == Step::kByScore) {
      if (has_score) search.seek_all(known, evaluator, budget, true);
      return;
    }
    if ((has_lead(known) && !shared_->has_blind_lead) || !known.has_edges() ||
        known.problem.discrete)
      return;
    if (step_ == Step::kBlindApproach) {
      if (suits_ladder(known)) search.try_out(known, evaluator, budget, false);
      shared_->has_blind_lead = search.has_findings();
      return;
    }
    // In a few dimensions, wide draws show every region well enough if there are many of them.
    if (known.dim() > 3 || (known.hits() < ample_size(known.dim()) / 2 && !known.plain_has_hits))
      search.seek_all(known, evaluator, budget, false);
  }

  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (step_ == Step::kByScore) shared_->search.fill_in(known, evaluator, budget);
  }

 private:
  Step step_;
  std::shared_ptr<SharedSearch> shared_;
};

}  // namespace

RegionExplorers region_explorers() {
  using Step = RegionExplorer::Step;
  const auto search = std::make_shared<SharedSearch>();
  return {std::make_unique<RegionExplorer>(Step::kApproach, search),
          std::make_unique<RegionExplorer>(Step::kByScore, search),
          std::make_unique<RegionExplorer>(Step::kBlindApproach, search),
          std::make_unique<RegionExplorer>(Step::kByIndicator, search)};
}

}  // namespace convexis
