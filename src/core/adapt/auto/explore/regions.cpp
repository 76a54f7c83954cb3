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
  // How many points have become findings, and how far out the first one's region is.
  Index reported_ = 0;
  double depth_ = 0;
  bool has_tried_misses_ = false;
};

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
  const bool has_tilt = known.findings.tilt != nullptr;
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
  // Where regions overlap, few hits lie in one alone.
  if (by_score && count > 0 && points_.count() >= 3 && points_.is_series() &&
      !points_.cut_short() && !has_tilt) {
    const Rows rows = rows_where(pool.size(), [&](Index i) { return margins[i] >= 0; });
    const Matrix newest = take_rows(pool.u, rows).bottomRows(std::min<Index>(count, 30));
    Oracle margin = evaluator.margin(budget.limit() - budget.spent());
    fresh += points_.search_behind(margin, newest);
  }
  if (by_score && !has_tilt && points_.count() > 0 && !points_.cut_short() &&
      !std::exchange(has_tried_misses_, true) && known.first_draws.u.rows() > 0) {
    Oracle margin = evaluator.margin(budget.grant(4, needed / 4));
    const Draws& first = known.first_draws;
    fresh += points_.search_rises(margin, first.u, known.question.score()->of(first.values));
  }
  const std::vector<DesignPoint> news = points_.take_news();
  for (const DesignPoint& found : news) {
    known.findings.add({found.point, found.law, found.log_mass, true, found.is_separate});
    if (reported_++ == 0) depth_ = found.law->location().norm();
  }
  return news.empty() ? 0 : fresh;
}

void RegionSearch::seek_all(Knowledge& known, Evaluator& evaluator, Budget& budget, bool by_score) {
  Index fresh = seek(known, evaluator, budget, by_score);
  // A tilt reaches every region of a linear score, so the search need not run to its end.
  if (known.findings.tilt) return;
  // After a small survey, even one region may have a fellow that no draw has hit.
  const Index suspicious = by_score && known.pool.drawn() < 400 ? 1 : 3;
  if (reported_ < suspicious || !points_.is_series()) {
    // In a few dimensions, wide draws show the regions that a search by the indicator has left.
    if (points_.is_series() && points_.cut_short() && (by_score || known.dim() > 3))
      known.findings.are_incomplete = true;
    return;
  }
  fresh = std::max<Index>(fresh, suspicious == 1 ? 1 : 0);
  const double scale = depth_ / normal_upper_quantile(
                                    std::log(std::min(0.5 / static_cast<double>(reported_), 0.05)));
  // Enough draws that a region as likely as the others is hit alone about ten times.
  for (; fresh > 0 && budget.spent() < 7 * budget.limit() / 8;
       fresh = seek(known, evaluator, budget, by_score)) {
    evaluator.draw(isotropic_law(Vector::Zero(known.dim()), std::max(scale, 1.0)),
                   std::min(100 + 35 * reported_, budget.limit() / 8));
  }
  if (points_.is_series() && (points_.cut_short() || fresh > 0))
    known.findings.are_incomplete = true;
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
    if (!has_lead(known) && known.has_edges() && !known.problem.discrete &&
        (known.dim() > 3 ||
         (known.hits() < ample_size(known.dim()) / 2 && !known.plain_has_hits))) {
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
