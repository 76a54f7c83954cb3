// The modes of an integrand times its measure, from the best draws.
#include <algorithm>

#include "core/adapt/auto/explore/explorer.h"

namespace convexis {
namespace {

class Peaks final : public Explorer {
 public:
  explicit Peaks(bool blind) : blind_(blind) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (blind_ ? !is_blind(known) || known.problem.nominal
               : known.is_common || known.question.score() != nullptr)
      return;
    const Pool& pool = known.pool;
    const Index d = known.dim();
    const Vector log_density = known.log_target();
    // Where the draws show the target already, they are better spent on rounds.
    Oracle oracle = evaluator.target(budget.grant(4, known.pool_ess() < 3 ? 2 * climb_cost(d) : 0));
    const Rows best = largest_rows(log_density - pool.log_count,
                                   std::clamp<Index>(oracle.allowance() / 20, 4, 30));
    Matrix candidates = take_rows(pool.u, best);
    Vector values = take_rows(log_density, best);
    // An indicator's target has its mode on an edge, where curvature says nothing.
    const Matrix sizes = take_rows(pool.values, best).cwiseAbs();
    if (size_of(best) > 1 && (sizes.rowwise() - sizes.row(0)).isZero(0)) return;
    if (!known.problem.nominal && pool.size() < 30) {
      // A peak near 0 may be far narrower than the box.
      const Matrix probes = multiscale_probes(known.problem.box, *known.frame.space,
                                              oracle.allowance() / 8, evaluator.next_key())
                                .first;
      const Vector probed = oracle(probes);
      const Rows top = largest_rows(probed, 5);
      append_rows(candidates, take_rows(probes, top));
      append_rows(values, take_rows(probed, top));
    }
    if (!best.empty()) oracle.measure_noise(candidates.row(0).transpose());
    std::vector<Mode> modes;
    const bool can_climb = oracle.affords(20 * d);
    find_other_modes(oracle, candidates, values, kFirstStep * Matrix::Identity(d, d),
                     d <= kMostForCurvature, modes);
    if (!can_climb && oracle.noise() == 0 && known.has_normal_base() && !best.empty())
      add_mode(drift(oracle, candidates.row(0).transpose()), modes);
    if (d > kMostForCurvature || !can_climb) {
      // Without correlations the factor is no better than the nominal law's own.
      for (Mode& mode : modes) mode.factor = Matrix();
    }
    Components found = known.findings.seeds;
    for (Component& c : components_at(modes)) {
      c.vouched = known.has_normal_base() && oracle.noise() == 0;
      found.push_back(c);
    }
    known.findings.report(found);
  }

 private:
  bool blind_;
};

}  // namespace

ExplorerPtr peaks(bool blind) { return std::make_unique<Peaks>(blind); }

}  // namespace convexis
