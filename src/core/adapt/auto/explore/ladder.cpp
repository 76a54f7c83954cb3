// A climb to the event through easier ones: Rubinstein's (1997) levels, with laws of few
// parameters.
//
// In many dimensions a wide draw hits by accident, and its weight is next to nothing. Each rung
// here is a fair sample of its own level. It needs only the ranks of the score.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/model/rung_fit.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// The best one in this many draws of a rung set the next level.
constexpr Index kEliteParts = 8;
constexpr Index kLeastRung = 100;
// The rungs that a probability of about 1e-6 takes.
constexpr Index kRungsToPlanFor = 7;
constexpr Index kLeastWideHits = 3;
// With this many effective draws at the top, the rounds can take over.
constexpr double kAmpleRung = 20;
// The share that is given to what the unserved wide hits have in common.
constexpr double kLeftOverShare = 0.2;

class LevelClimb {
 public:
  LevelClimb(Knowledge& known, Evaluator& evaluator)
      : known_(known), evaluator_(evaluator), fit_(known.tilter, known.dim()) {
    const Score* score = known.question.score();
    level_.goal = score == nullptr ? 0 : score->is_fixed ? score->goal : kInf;
  }

  void start_at_top(const Matrix& hits) {
    level_.level = level_.goal;
    fit_.start_from(hits);
  }

  // Draws a rung and fits the next one's laws. Returns whether the level has risen.
  bool step(Index size) {
    draw(size);
    if (pool_.size() == 0) return false;
    const double before = level_.level;
    level_.level = std::max(before, level_.reached_level(pool_, size / kEliteParts));
    const Index drawn = pool_.size();
    pool_.keep(rows_where(drawn, [&](Index i) { return pool_.values(i, 0) >= level_.level; }));
    if (pool_.size() < 2 || (pool_.size() == drawn && !has_arrived())) return false;
    fit_.refit(
        {pool_.u, steady_weights(normalised_weights(pool_.log_weight())), pool_.log_base, {}},
        evaluator_.next_key());
    return level_.level > before;
  }

  bool has_arrived() const {
    if (pool_.size() < 2) return false;
    if (level_.goal < kInf) return level_.level >= level_.goal;
    const Vector depth = Vector::Constant(1, known_.question.score()->depth);
    return log_mass() < normal_log_tails(depth).upper[0] + 1;
  }

  bool has_hits() const {
    return pool_.size() > 1 && !fit_.shifts().empty() && pool_.values.maxCoeff() >= level_.goal;
  }
  double ess() const { return effective_size(normalised_weights(pool_.log_weight())); }

  void report(const Matrix& wide_hits) const {
    for (const Shift& shift : fit_.shifts()) add_place(shift.centre, shift.mass);
    known_.findings.guide = std::make_shared<Mixture>(fit_.laws(), fit_.shares());
    known_.findings.log_guide_mass = log_mass();

    // The climb may have left a region behind, which the wide hits still show.
    const Vector is_served = is_served_by_guide(known_, wide_hits);
    const Rows left = rows_where(wide_hits.rows(), [&](Index i) { return is_served[i] == 0; });
    if (size_of(left) < kLeastWideHits) return;
    RungFit other(known_.tilter, known_.dim());
    other.start_from(take_rows(wide_hits, left));
    const Vector& centre = other.shifts().front().centre;
    const double depth = normal_upper_quantile(std::min(log_mass(), -1.0));
    if (centre.norm() > depth / 2) add_place(centre * (depth / centre.norm()), kLeftOverShare);
  }

 private:
  double log_mass() const { return log_sum(pool_.log_weight()); }

  void add_place(const Vector& centre, double share) const {
    known_.findings.add(
        {centre, isotropic_law(centre, 1), log_mass() + std::log(share), false, false});
  }

  void draw(Index size) {
    Draws draws = evaluator_.draw(fit_.laws(), fit_.shares(), size);
    const LawPtr law = evaluator_.history().back().law;
    const Question& question = known_.question;
    const Score* score = question.score();
    const Vector scores =
        score != nullptr ? score->of(draws.values) : question.margins(draws.values, draws.log_base);
    if (score == nullptr) draws.log_base = question.log_target(draws.values, draws.log_base);
    draws.values = scores;
    const Rows rows = rows_where(draws.size(), [&](Index i) { return draws.log_base[i] > -kInf; });
    pool_.add(draws, rows, law, draws.size());
    // The draws come law by law, and the weights of the stage's mixture are their counts.
    const Vector shares = as_mixture(law)->weights() * static_cast<double>(draws.size());
    for (Index k = 0, at = 0; k < shares.size(); ++k) {
      const Index count = std::lround(shares[k]);
      fit_.observe(draws.u.middleRows(at, count), scores.segment(at, count));
      at += count;
    }
  }

  Knowledge& known_;
  Evaluator& evaluator_;
  // Its values are scores.
  Pool pool_;
  Score level_;
  RungFit fit_;
};

class Ladder final : public Explorer {
 public:
  explicit Ladder(bool early) : early_(early) {}

  void explore(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    if (!suits_ladder(known) || known.is_explained || known.findings.guide) return;
    const bool by_score = has_graded_score(known) && !known.has_climbed;
    const bool has_hits = known.hits() >= kLeastWideHits;
    // In a few dimensions, wider draws are a cheaper way to the first hits.
    const bool is_due = early_ ? by_score && (has_hits || known.dim() > kFewDimensions)
                               : !has_lead(known) && (by_score || has_hits);
    if (!is_due) return;
    known.has_climbed = true;
    const Index room = 7 * budget.limit() / 8 - budget.spent();
    const Index wanted = std::max(budget.allowance() / 30, 5 * elite_size(known.dim()));
    const Index size = std::max(kLeastRung, std::min(wanted, room / kRungsToPlanFor));
    if (room >= 3 * size) climb(known, evaluator, budget, size, by_score);
    if (known.findings.faces && !known.findings.guide) known.findings.are_incomplete = true;
  }

 private:
  static void climb(Knowledge& known, Evaluator& evaluator, Budget& budget, Index size,
                    bool by_score) {
    const Matrix wide_hits = hits_of(known);
    LevelClimb climber(known, evaluator);
    if (!by_score) climber.start_at_top(wide_hits);
    const auto is_done = [&] {
      return climber.has_arrived() && (by_score || climber.ess() > kAmpleRung);
    };
    // At the top the level never rises.
    const int patience = by_score ? 2 : 4;
    for (int stalls = 0; stalls < patience && !is_done() && budget.spent() + size < budget.limit();)
      stalls = climber.step(size) ? 0 : stalls + 1;
    if (climber.has_arrived() || climber.has_hits()) climber.report(wide_hits);
    budget.allow_for_search();
  }

  static bool has_graded_score(const Knowledge& known) {
    if (known.question.score() == nullptr || known.pool.size() == 0) return false;
    const Vector margins = known.margins();
    return margins.size() < kLeastWideHits || margins.minCoeff() < margins.maxCoeff();
  }

  bool early_;
};

}  // namespace

bool suits_ladder(const Knowledge& known) {
  return known.has_edges() && known.has_normal_base() && !known.is_common && !known.is_frequent &&
         known.dim() >= kLeastForLadder;
}

ExplorerPtr ladder(bool early) { return std::make_unique<Ladder>(early); }

}  // namespace convexis
