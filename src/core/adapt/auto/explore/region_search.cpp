#include "core/adapt/auto/explore/region_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/search/curved_edge.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// The gradients that a gently curved edge takes to its design point.
constexpr Index kTrialGradients = 5;
// What a flat face costs beyond its gradient.
constexpr Index kPlaneSteps = 20;
// A crowd of planes is complete enough when no more of the event than this lies beyond none.
constexpr double kOpenShare = 0.02;
constexpr Index kMostOpenHits = 200;
// A frequent event has no more than one in this many of the warm-up's limit for a search.
constexpr Index kFrequentParts = 30;
// How many of the highest hits may show a masked region. Beside a stepped score any hit with a
// slope does, so one in kProbeParts of the allowance goes to looking for one.
constexpr Index kHighestHits = 12;
constexpr Index kProbeParts = 50;
// As a share of the way to the origin: a step over which only a score with a slope changes.
constexpr double kProbeStep = 1e-6;

}  // namespace

bool is_stepped(const Evaluator& evaluator, const Vector& point) {
  const Vector lengths = (Vector(4) << 1, 1 - kProbeStep, 0.6, 0.6 - kProbeStep).finished();
  const Vector values = evaluator.margin(lengths.size())(product(lengths, point.transpose()));
  return values[0] == values[1] && values[2] == values[3] && values[0] > -kInf;
}

// Hits with the most weight are nearest to the origin. Without any, the best scores must do.
RegionSearch::Starts::Starts(const Knowledge& known) {
  const Vector margins = known.margins();
  const Vector log_hit = (margins.array() >= 0).select(known.pool.log_weight(), -kInf);
  hits = (margins.array() >= 0).count();
  const Rows order = hits > 0 ? largest_rows(log_hit, hits) : largest_rows(margins, 3);
  points = take_rows(known.pool.u, order);
  // One or two hits may overstate the probability a great deal.
  log_known = hits < 5 ? -kInf : log_hit[order[2]];
}

Index RegionSearch::search(Oracle margin, const Starts& starts, bool by_score) {
  return by_score ? points_.search(margin, starts.points, starts.log_known)
                  : points_.search_blind(margin, starts.points, starts.log_known);
}

Index RegionSearch::seek(Knowledge& known, const Evaluator& evaluator, const Budget& budget,
                         bool by_score) {
  if (known.pool.size() == 0) return 0;
  const Starts starts(known);
  const Index count = starts.hits;
  // A search is not the only way to an event that a tilt, a guide or the nominal law reaches, nor
  // in a few dimensions to one that has no score.
  const bool has_rival = known.findings.tilt || known.findings.guide || known.is_frequent;
  Index needed = 20 * (known.dim() + 10);
  // Further searches of a curved edge seldom find another region, and the rounds follow it anyway.
  if (points_.count() > 0 && !points_.are_planes()) needed /= 4;
  if (has_rival || (!by_score && known.plain_has_hits)) needed = 0;
  if (!by_score && known.dim() <= 3) needed = std::min(needed, Index{160});
  const auto search_within = [&](Index allowance) {
    return search(evaluator.margin(allowance), starts, by_score);
  };
  Index fresh =
      search_within(known.is_frequent ? budget.limit() / kFrequentParts : budget.grant(3, needed));
  // The flat faces of a series system are worth more of the budget, since nothing else finds them.
  if (points_.cut_short() && points_.is_series() && !has_rival)
    fresh += search_within(7 * budget.limit() / 8 - budget.spent());
  // Where regions overlap, few hits lie in one alone.
  if (by_score && count > 0 && points_.count() >= 3 && points_.is_series() &&
      !points_.cut_short() && !has_rival) {
    const Matrix newest = hits_of(known).bottomRows(std::min<Index>(count, 30));
    Oracle margin = evaluator.margin(budget.limit() - budget.spent());
    fresh += points_.search_behind(margin, newest);
  }
  if (by_score && !has_rival && points_.count() > 0 && !points_.cut_short() &&
      !std::exchange(has_tried_misses_, true) && known.first_draws.u.rows() > 0) {
    Oracle margin = evaluator.margin(budget.grant(4, needed / 4));
    const Draws& first = known.first_draws;
    fresh += points_.search_rises(margin, first.u, known.question.score()->of(first.values));
  }
  return report(known) ? fresh : 0;
}

bool RegionSearch::report(Knowledge& known) {
  const std::vector<DesignPoint> news = points_.take_news();
  for (const DesignPoint& found : news) {
    known.findings.add({found.point, found.law, found.log_mass, true, found.is_separate,
                        Finding::Source::kSearch, found.contact});
    if (reported_++ == 0) depth_ = found.law->location().norm();
  }
  return !news.empty();
}

void RegionSearch::seek_all(Knowledge& known, Evaluator& evaluator, Budget& budget, bool by_score) {
  if (known.findings.guide) {
    points_.is_served = [&](const Vector& point) {
      return is_served_by_guide(known, point.transpose())[0] > 0;
    };
    if (by_score) seek_masked(known, evaluator, budget);
  }
  const bool has_slopes = !by_score || !known.has_stepped_score;
  Index fresh = has_slopes ? seek(known, evaluator, budget, by_score) : 0;
  points_.is_served = nullptr;
  if (known.findings.guide) {
    // The guide reaches the regions that it serves, however many the search has yet to name.
    if (fresh > 1 && points_.is_series() && points_.cut_short())
      known.findings.are_incomplete = true;
    return;
  }
  // A tilt reaches every region of a linear score, so the search need not run to its end.
  if (known.findings.tilt || known.is_frequent || !has_slopes) return;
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

void RegionSearch::seek_masked(Knowledge& known, const Evaluator& evaluator, Budget& budget) {
  const Starts starts(known);
  const Vector margins = known.margins();
  const Index wanted = known.has_stepped_score ? budget.allowance() / kProbeParts : 0;
  const Index count =
      std::min({starts.hits, std::max(wanted, kHighestHits), budget.limit() - budget.spent()});
  if (count <= 0) return;
  const Rows highest = largest_rows(margins, count);
  const Matrix hits = take_rows(known.pool.u, highest);
  const Vector moved = evaluator.margin(count)((1 - kProbeStep) * hits);
  const Index one_plane = known.dim() + kPlaneSteps;
  for (Index k = 0; k < count; ++k) {
    if (moved[k] == margins[highest[k]] || points_.reach(hits.row(k))[0] > kOnPlane) continue;
    Oracle margin = evaluator.margin(budget.grant(8, one_plane));
    if (points_.search(margin, hits.row(k), starts.log_known) == 0) break;
  }
  if (report(known)) budget.allow_for_search();
}

bool RegionSearch::try_score(Knowledge& known, const Starts& starts, const Evaluator& evaluator,
                             const Budget& budget) {
  const Index d = starts.points.cols();
  const Index one_plane = d + kPlaneSteps;
  const Index gentle_curve = kTrialGradients * (d + 12);
  const bool affords_curve = d <= kMostForCurvature && curve_cost(d) <= budget.limit() / 3;
  const bool affords_gentle = gentle_curve <= budget.limit() / 10;
  search(evaluator.margin(one_plane), starts, true);
  if (points_.are_planes() || !(affords_curve || affords_gentle)) return false;
  points_ = {};
  Oracle margin = evaluator.margin(curve_cost(d));
  known.has_smooth_edge = affords_curve && points_.search_curve(margin, Vector::Zero(d));
  if (known.has_smooth_edge) return true;
  search(evaluator.margin(affords_gentle ? gentle_curve + budget.allowance() / 50 : one_plane),
         starts, true);
  return affords_gentle;
}

void RegionSearch::try_out(Knowledge& known, const Evaluator& evaluator, const Budget& budget,
                           bool by_score) {
  if (known.pool.size() == 0) return;
  const Starts starts(known);
  bool has_converged = true;
  if (by_score) {
    known.has_stepped_score = is_stepped(evaluator, starts.points.row(0).transpose());
    if (known.has_stepped_score) return;
    has_converged = try_score(known, starts, evaluator, budget);
  } else {
    const Index cost = blind_search_cost(known.dim());
    if (cost > budget.grant(2)) return;
    search(evaluator.margin(cost), starts, false);
  }
  // A flat face costs one gradient.
  if (points_.are_planes()) search(evaluator.margin(budget.limit() / 6), starts, by_score);
  known.is_explained = starts.hits < kLeastToExplain ? points_.count() > 0
                                                     : points_.explained_share(starts.points) > 0.5;
  if (points_.are_planes() || (known.is_explained && has_converged)) {
    report(known);
    return;
  }
  points_ = {};
  if (known.is_explained) seek(known, evaluator, budget, by_score);
}

void RegionSearch::fill_in(Knowledge& known, const Evaluator& evaluator, const Budget& budget) {
  if (known.has_stepped_score || known.question.score() == nullptr || !known.findings.has_crowd())
    return;
  const Vector weight = normalised_weights(known.log_target() - known.pool.log_count);
  const Vector open = (points_.reach(known.pool.u).array() < kOnPlane).select(weight, 0.0);
  if (!(open.sum() > kOpenShare)) return;
  // Wide hits have next to no weight, and lead to planes that have none.
  const double least = 0.1 * open.sum() / static_cast<double>(open.size());
  const Index count = std::min((open.array() > least).count(), kMostOpenHits);
  Oracle margin = evaluator.margin(budget.grant(4, kTrialGradients * (known.dim() + 5)));
  points_.fill_in(margin, take_rows(known.pool.u, largest_rows(open, count)));
  report(known);
}

}  // namespace convexis
