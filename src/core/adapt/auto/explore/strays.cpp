// Hits that nothing explains. One from a wide draw has a tiny weight, so no fit would notice it,
// and it may still be the far end of the region that matters most.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/scout.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A place explains the hits that lie beyond this share of its distance from the origin, unless a
// unit normal law there would give them a weight of over exp(kMostExcess) times the average.
constexpr double kPlaneShare = 0.75;
constexpr double kMostExcess = 6;
// In the log. Draws serve a region if their weights in it are at most kServedExcess times the
// average, and add at most kServedMoment to the second moment. That is measured on a round, which
// has far more wide draws than the final design will.
constexpr double kServedExcess = 3.5;
constexpr double kServedMoment = -7;
// In the log. A lighter region cannot show in any error.
constexpr double kNegligibleShare = -12;
// Scouts stop for good when this many more have found nothing than have found a region.
constexpr Index kScoutPatience = 3;

class Strays final : public Explorer {
  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Index d = known.dim();
    if (!known.has_normal_base() || !known.has_edges() || known.question.is_provisional() ||
        known.is_frequent || known.pool_ess() < 10)
      return;
    // A guide is rough, and would leave many hits unexplained that a few rounds account
    // for.
    if (known.findings.guide && known.pool_ess() < static_cast<double>(ample_size(d)) / 2) return;
    log_total_ = log_sum(known.log_target() - known.pool.log_count);
    Oracle target = evaluator.target(budget.grant(3, 2 * scout_cost(d)));
    bool has_news = false;
    while (misses_ < kScoutPatience && target.affords(scout_cost(d))) {
      const std::optional<Vector> stray = nearest_stray(known);
      if (!stray) break;
      const auto report = send_scout(
          target, *stray, [&](const Matrix& points) { return explained(known, points); },
          evaluator.next_key());
      const bool is_new = report && is_needed(evaluator, *report);
      if (is_new) {
        known.findings.add({report->centre, isotropic_law(report->centre, report->width),
                            log_sum(report->log_weight)});
      } else if (report) {
        append_rows(visited_, report->centre.transpose());
      }
      append_rows(followed_, stray->transpose());
      // Finding a region that is too light to matter is no sign that none is left.
      const bool is_light = report && log_sum(report->log_weight) < log_total_ + kNegligibleShare;
      misses_ += is_new ? -1 : is_light ? 0 : 1;
      has_news = has_news || is_new;
    }
    if (has_news) budget.allow_for_search();
  }

  std::optional<Vector> nearest_stray(const Knowledge& known) const {
    const Matrix hits = hits_of(known);
    const std::vector<bool> is_known = explained(known, hits);
    const Matrix open =
        take_rows(hits, rows_where(hits.rows(), [&](Index i) { return !is_known[i]; }));
    Vector radius = squared_row_norms(open);
    if (followed_.rows() > 0 && open.rows() > 0) {
      const Matrix along = product(open, followed_.transpose());
      const Vector own = squared_row_norms(followed_);
      for (Index i = 0; i < along.size(); ++i) {
        if (along(i) > kPlaneShare * own[i / open.rows()]) radius[i % open.rows()] = kInf;
      }
    }
    Index best = 0;
    if (open.rows() == 0 || radius.minCoeff(&best) == kInf) return std::nullopt;
    return open.row(best).transpose();
  }

  std::vector<bool> explained(const Knowledge& known, const Matrix& points) const {
    Matrix places = visited_;
    for (const Finding& place : known.findings.places())
      append_rows(places, place.point.transpose());
    if (known.centres.rows() > 0) append_rows(places, known.centres);
    std::vector<bool> out(points.rows(), false);
    const Vector radius = squared_row_norms(points);
    const auto d = static_cast<double>(known.dim());
    for (Index k = 0; k < places.rows(); ++k) {
      const Vector place = places.row(k).transpose();
      const double square = place.squaredNorm();
      const Vector along = product(points, place);
      for (Index i = 0; i < along.size(); ++i) {
        const bool is_near = radius[i] - 2 * along[i] + square < 2 * d + 6;
        const bool is_light = square / 2 - along[i] < log_total_ + kMostExcess;
        if (along[i] > kPlaneShare * square - 1 && (is_near || is_light)) out[i] = true;
      }
    }
    const Vector is_served = is_served_by_guide(known, points) +
                             is_served_by(known.findings.tilt, log_total_, known, points);
    for (Index i = 0; i < is_served.size(); ++i) out[i] = out[i] || is_served[i] > 0;
    return out;
  }

  // Whether the region has mass that the last proposal all but misses.
  bool is_needed(const Evaluator& evaluator, const ScoutReport& report) const {
    const double log_share = log_sum(report.log_weight) - log_total_;
    if (log_share < kNegligibleShare) return false;
    const Vector log_weights =
        report.log_density - evaluator.history().back().law->log_density_of(report.hits);
    const double excess = normalised_weights(report.log_weight).dot(log_weights) - log_total_;
    return excess > kServedExcess || log_share + excess > kServedMoment;
  }

  // The log of the target's integral, as the pool has it.
  double log_total_ = 0;
  // In rows: the hits that scouts set out from, and where those ended that found nothing needed.
  Matrix followed_;
  Matrix visited_;
  Index misses_ = 0;
};

}  // namespace

ExplorerPtr strays() { return std::make_unique<Strays>(); }

}  // namespace convexis
