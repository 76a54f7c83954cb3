// The regions of an event in standard normal space, each by its design point.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/design_points.h"
#include "core/support/special.h"

namespace convexis {
namespace {

class RegionSearch {
 public:
  // Returns how many regions were new.
  Index seek(Knowledge& known, const Evaluator& evaluator, const Budget& budget, bool by_score);
  // A hit that lies in two regions shows only one of them, so fresh hits are tried until they show
  // nothing new.
  void seek_all(Knowledge& known, Evaluator& evaluator, Budget& budget, bool by_score);

 private:
  DesignPoints points_;
};

// A tilt reaches every region of a linear score, so a search need not run to its end.
bool relies_on_tilt(const Knowledge& known, const Budget& budget) {
  return known.findings.tilt && budget.total() <= 30000;
}

Index RegionSearch::seek(Knowledge& known, const Evaluator& evaluator, const Budget& budget,
                         bool by_score) {
  const Pool& pool = known.pool;
  if (pool.size() == 0) return 0;
  const Vector margins = known.margins();
  // Hits with the most weight are nearest to the origin. Without any, the best scores must do.
  const Vector log_hit = (margins.array() >= 0).select(pool.log_weight(), -kInf);
  const Index count = (margins.array() >= 0).count();
  const Rows order = count > 0 ? largest_rows(log_hit, count) : largest_rows(margins, 3);
  // One or two hits may overstate the probability a great deal.
  const double log_known = count < 5 ? -kInf : log_hit[order[2]];
  const Matrix starts = take_rows(pool.u, order);
  // A search is not the only way to an event that a tilt or the nominal law reaches, nor in a few
  // dimensions to one that has no score.
  const bool has_tilt = relies_on_tilt(known, budget);
  Index needed = 20 * (known.dim() + 10);
  if (has_tilt || (!by_score && known.plain_has_hits)) needed = 0;
  if (!by_score && known.dim() <= 3) needed = std::min(needed, Index{160});
  const auto search_within = [&](Index allowance) {
    Oracle margin = evaluator.margin(allowance);
    return by_score ? points_.search(margin, starts, log_known)
                    : points_.search_blind(margin, starts, log_known);
  };
  Index fresh = search_within(budget.grant(3, needed));
  // The flat faces of a series system are worth more of the budget, since nothing else finds them.
  if (points_.cut_short() && points_.is_series() && !has_tilt)
    fresh += search_within(7 * budget.limit() / 8 - budget.spent());
  // A small survey has few hits that lie in one region alone.
  if (by_score && budget.total() < 5000 && count > 0 && points_.count() >= 3 &&
      points_.is_series() && !points_.cut_short() && !has_tilt) {
    const Rows rows = rows_where(pool.size(), [&](Index i) { return margins[i] >= 0; });
    const Matrix newest = take_rows(pool.u, rows).bottomRows(std::min<Index>(count, 30));
    Oracle margin = evaluator.margin(budget.limit() - budget.spent());
    fresh += points_.search_behind(margin, newest);
  }
  known.findings.design_points = points_.count();
  Components found = points_.components();
  if (found.empty()) return 0;
  known.findings.report(std::move(found));
  return fresh;
}

void RegionSearch::seek_all(Knowledge& known, Evaluator& evaluator, Budget& budget, bool by_score) {
  Index fresh = seek(known, evaluator, budget, by_score);
  if (relies_on_tilt(known, budget)) return;
  Findings& findings = known.findings;
  findings.are_incomplete = points_.is_series() && points_.cut_short() &&
                            (by_score || (known.dim() > 3 && budget.total() < 5000));
  // After a small survey, even one region may have a fellow that no draw has hit.
  const std::size_t suspicious = by_score && known.pool.drawn() < 400 ? 1 : 3;
  if (findings.seeds.size() < suspicious || !points_.is_series()) return;
  fresh = std::max<Index>(fresh, suspicious == 1 ? 1 : 0);
  const double depth = findings.seeds.front().law->location().norm();
  const double scale = depth / normal_upper_quantile(std::log(std::min(
                                   0.5 / static_cast<double>(findings.seeds.size()), 0.05)));
  // Enough draws that a region as likely as the others is hit alone about ten times.
  for (; fresh > 0 && budget.spent() < 7 * budget.limit() / 8;
       fresh = seek(known, evaluator, budget, by_score)) {
    evaluator.draw(isotropic_law(Vector::Zero(known.dim()), std::max(scale, 1.0)),
                   std::min(100 + 35 * size_of(findings.seeds), budget.limit() / 8));
  }
  findings.are_incomplete = points_.is_series() && (points_.cut_short() || fresh > 0);
  budget.allow_for_search();
}

class RegionExplorer final : public Explorer {
 public:
  enum class Step { kApproach, kByScore, kByIndicator };
  RegionExplorer(Step step, std::shared_ptr<RegionSearch> search)
      : step_(step), search_(std::move(search)) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!known.has_normal_base() || known.has_noisy_score) return;
    const bool has_score = known.question.score() != nullptr;
    if (step_ == Step::kApproach) {
      if (has_score && lacks_hits(known, budget)) search_->seek(known, evaluator, budget, true);
      return;
    }
    if (known.is_common || known.hits() == 0) return;
    if (step_ == Step::kByScore) {
      if (has_score) search_->seek_all(known, evaluator, budget, true);
      return;
    }
    // In a few dimensions, wide draws show every region well enough if there are many of them.
    if (known.findings.empty() && known.has_edges() && !known.problem.discrete &&
        (known.dim() > 3 || (budget.total() < 5000 && !known.plain_has_hits))) {
      search_->seek_all(known, evaluator, budget, false);
    }
  }

 private:
  Step step_;
  std::shared_ptr<RegionSearch> search_;
};

}  // namespace

RegionExplorers region_explorers() {
  using Step = RegionExplorer::Step;
  const auto search = std::make_shared<RegionSearch>();
  return {std::make_unique<RegionExplorer>(Step::kApproach, search),
          std::make_unique<RegionExplorer>(Step::kByScore, search),
          std::make_unique<RegionExplorer>(Step::kByIndicator, search)};
}

}  // namespace convexis
