// The modes of an integrand times its measure.
#include <algorithm>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/search/mode_search.h"

namespace convexis {
namespace {

// The measure is about the standard normal law, so a cloud need be no wider than this.
constexpr double kWidestCloud = 4;
constexpr Index kMostCandidates = 200;

class Peaks final : public Explorer {
 public:
  explicit Peaks(bool blind) : blind_(blind) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (blind_ ? !is_blind(known) || known.problem.nominal
               : known.is_common || known.question.score() != nullptr || is_indicator(known))
      return;
    const Index d = known.dim();
    const Index before = budget.spent();
    // Where the draws show the target already, they are better spent on rounds.
    const Index first_share = budget.grant(4, known.pool_ess() < 3 ? 2 * climb_cost(d) : 0);
    Oracle oracle = evaluator.target(std::max(first_share, (budget.limit() - budget.spent()) / 2));
    ModeSearch search = candidates(known, evaluator, oracle, first_share / 8);
    if (search.points.rows() == 0) return;
    // The draws explore too, so the search needs less patience than a posterior's.
    search.patience =
        std::min(search_patience(budget.total() / 4, d) + 2 * climb_cost(d), first_share);
    const Mode start{search.points.row(0).transpose(), kFirstStep * Matrix::Identity(d, d),
                     search.log_density[0]};
    oracle.measure_noise(start.centre);

    ModeSet modes(d <= kMostForCurvature);
    if (first_share >= 20 * d) {
      modes.climb_from(oracle, start,
                       oracle.allowance() - std::max(first_share / 2, std::min(3 * first_share / 4,
                                                                               climb_cost(d) / 2)),
                       false);
      // A payoff that jumps from 0 has no peak, only a cliff that a climb gets stuck on.
      if (suits_ladder(known) && !modes.empty() && !modes.heaviest().mode.is_peak) return;
      if (!search_modes(oracle, search, evaluator.next_key(), modes))
        known.findings.are_incomplete = true;
    } else if (oracle.noise() == 0 && known.has_normal_base()) {
      Oracle own = oracle.part(first_share);
      modes.add(drift(own, start.centre));
    }
    // Without correlations the factor is no better than the nominal law's own.
    ModeSet plain(false);
    for (const KnownMode& found : modes.all())
      plain.add({found.mode.centre, Matrix::Identity(d, d), 0, found.mode.log_mass}, false,
                found.is_separate);
    known.findings.add_modes(d <= kMostForCurvature ? modes : plain,
                             known.has_normal_base() && oracle.noise() == 0);
    budget.allow_for(budget.spent() - before);
  }

 private:
  static Rows heaviest_rows(const Knowledge& known, Index count) {
    return largest_rows(known.log_target() - known.pool.log_count, count);
  }

  // An indicator's target has its mode on an edge, where curvature says nothing.
  static bool is_indicator(const Knowledge& known) {
    const Matrix sizes = take_rows(known.pool.values, heaviest_rows(known, 30)).cwiseAbs();
    return sizes.rows() > 1 && minus_row(sizes, sizes.row(0).transpose()).isZero(0);
  }

  // The heaviest draws, the very heaviest first.
  static ModeSearch candidates(const Knowledge& known, const Evaluator& evaluator, Oracle& oracle,
                               Index probes) {
    const Rows best = heaviest_rows(known, kMostCandidates);
    ModeSearch search{0, Vector::Ones(known.dim()), kWidestCloud, take_rows(known.pool.u, best),
                      take_rows(known.log_target(), best)};
    if (known.problem.nominal || known.pool.size() >= 30) return search;
    // A peak near 0 may be far narrower than the box.
    const Matrix points =
        multiscale_probes(known.problem.box, *known.frame.space, probes, evaluator.next_key())
            .first;
    const Vector values = oracle(points);
    for (const Index i : largest_rows(values, 5)) {
      if (values[i] == -kInf) break;
      append_rows(search.points, points.row(i));
      append_rows(search.log_density, values.segment(i, 1));
    }
    return search;
  }

  bool blind_;
};

}  // namespace

ExplorerPtr peaks(bool blind) { return std::make_unique<Peaks>(blind); }

}  // namespace convexis
