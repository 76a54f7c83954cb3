#include "core/adapt/auto/surrogate/rehearsal.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/design/final_design.h"
#include "core/adapt/auto/design/importance.h"
#include "core/adapt/auto/search/nearest_edge.h"
#include "core/run/production.h"
#include "core/run/run.h"
#include "core/sample/screen.h"

namespace convexis {
namespace {

constexpr Index kRehearsalBudget = 16000;
constexpr Index kScreenedCandidates = 20000;
// Of the candidates: those for where the surrogate is in doubt, at least and at most, and those for
// all that could matter.
constexpr double kLeastDoubtfulShare = 0.15;
constexpr double kMostDoubtfulShare = 0.6;
constexpr double kEverywhereShare = 0.1;
// The doubts between which a score's forecast goes from whole trust to none.
constexpr double kTrustedDoubt = 1.5;
constexpr double kUselessDoubt = 4;
// The share of a term that is left to the draws at least. A posterior may have tails that no point
// has reached.
constexpr double kLeastLeftOfMean = 0.03;
constexpr double kLeastLeftOfDensity = 0.4;
constexpr Index kLeastScreenedReplicates = 16;
constexpr Index kDrawsForMoreReplicates = 400;
// Under a tolerance, the first test of it comes after this many draws, or a quarter of those
// planned.
constexpr Index kDrawsBeforeTest = 32;

class StandIn final : public Integrand {
 public:
  StandIn(const Problem& problem, const Surrogate& surrogate)
      : problem_(problem), surrogate_(surrogate) {}
  Index outputs() const override { return size_of(surrogate_.columns); }
  bool calls_host() const override { return false; }
  void evaluate(const MatrixView& u, const Call& /*call*/, MatrixSlot out) const override {
    out = problem_.sign * surrogate_.values(u);
    if (problem_.is_posterior()) out -= squared_row_norms(u) / 2;
  }

 private:
  const Problem& problem_;
  const Surrogate& surrogate_;
};

// The same question about the surrogate, with u as its coordinates.
WarmUpResult play(Run& run, Frame frame, const Surrogate& surrogate,
                  const PlainWarmUp& plain_warm_up) {
  const Index d = frame.space->latent_dim();
  Problem problem = run.problem();
  problem.first = std::make_shared<StandIn>(run.problem(), surrogate);
  problem.gradient = nullptr;
  problem.box = Box::unbounded(d);
  problem.log_floor = -kInf;
  frame.is_rehearsed = true;
  if (problem.is_posterior()) {
    frame.space = native_space(nullptr, problem.box);
  } else {
    problem.nominal = isotropic_law(Vector::Zero(d), 1);
    frame.space = standard_space(problem.nominal);
  }
  const auto seed = static_cast<double>(run.next_key() >> 12);
  const MethodMaker no_method = [](const Run&, const Record&) { return nullptr; };
  Host host;
  host.poll = [&run](double /*evaluations*/) { run.poll(); };
  Run own(std::move(problem), Record().set("seed", seed).set("n", kRehearsalBudget), no_method, {},
          std::move(host));
  return plain_warm_up(own, std::move(frame), kRehearsalBudget);
}

// Takes a landmark from u to the user's coordinates. If the allowance is enough, a design point of
// the surrogate's is first moved to the function's own.
void carry_over(Landmark& landmark, Run& run, const SpacePtr& space, Index allowance) {
  const Problem& problem = run.problem();
  Vector u = landmark.point;
  const bool has_edge = !std::isnan(landmark.reliability_index);
  const bool was_converged = std::exchange(landmark.is_converged, false);
  landmark.point = landmark.importance = Vector::Constant(space->dim(), kNaN);
  if (!u.allFinite()) return;
  const Index lead = problem.is_system() ? 1 : 0;
  if (was_converged && problem.kind == Problem::Kind::kTail && allowance > 3 * u.size()) {
    const Index k = landmark.event - lead;
    const double way = landmark.reliability_index < 0 ? -1 : 1;
    const auto margins = [&](const Matrix& points) -> Vector {
      const Draws draws = run.evaluate(space, points);
      const Vector own = way * (draws.values.col(lead * k).array() - problem.thresholds[k]);
      return (draws.log_base.array() > -kInf).select(own, -kInf);
    };
    Oracle margin(margins, allowance);
    const NearestEdge edge = converge_on_edge(margin, u);
    landmark.is_converged = edge.is_converged;
    if (edge.is_converged) {
      u = edge.point;
      landmark.reliability_index = way * u.dot(edge.direction);
    }
  }
  landmark.point = space->image(u.transpose()).row(0);
  if (has_edge) landmark.importance = importance_factors(*space, u, u.stableNormalized());
}

// Units and replicates for n evaluations, of which few go unused.
void size_units(Stage& stage, Index n, bool may_stop) {
  stage.size = std::max<Index>(
      1, n / (n < kDrawsForMoreReplicates ? kLeastScreenedReplicates : Production::kReplicates));
  stage.replicates = std::max<Index>(2, n / stage.size);
  if (!may_stop || n < kDrawsBeforeTest) return;
  stage.size = std::max(kDrawsBeforeTest, n / 4) / kLeastScreenedReplicates;
  stage.replicates = kLeastScreenedReplicates;
}

// The errors of a smooth forecast have heavy tails, which a few dozen draws understate. So a part
// of each term is left to the draws, large enough to outweigh those errors. For a score the blur
// does that, and the trust only fades as the forecast comes to add more variance than it takes
// away.
double trust_in(const Problem& problem, double doubt) {
  if (problem.has_score())
    return std::clamp((kUselessDoubt - doubt) / (kUselessDoubt - kTrustedDoubt), 0.0, 1.0);
  return 1 - std::clamp(2 * doubt, problem.is_posterior() ? kLeastLeftOfDensity : kLeastLeftOfMean,
                        1.0);
}

void add_screen(Stage& stage, const Trained& trained, double trust) {
  std::vector<LawPtr> laws;
  Vector weights;
  const auto add = [&](const Mixture& law, double share) {
    laws.insert(laws.end(), law.components().begin(), law.components().end());
    append_rows(weights, share * law.weights());
  };
  const double doubtful = std::clamp(trained.doubt, kLeastDoubtfulShare, kMostDoubtfulShare);
  add(*stage.proposal, 1 - doubtful - kEverywhereShare);
  add(*trained.doubtful, doubtful);
  add(*trained.wide, kEverywhereShare);
  Stage candidates;
  design_sobol(candidates, laws, weights, kScreenedCandidates, kLargestUnit, stage.replicates);
  stage.proposal = candidates.proposal;
  stage.screen = std::make_shared<Screen>(Screen{trained.surrogate, candidates.counts, trust});
  stage.counts.clear();
  stage.controls = stage.mirrored = false;
}

}  // namespace

WarmUpResult rehearse(Run& run, const Frame& frame, const Trained& trained,
                      const PlainWarmUp& plain_warm_up) {
  const Index end = run.used() + trained.left;
  WarmUpResult out = play(run, frame, trained.surrogate, plain_warm_up);
  // None of this is about the function itself.
  out.history.clear();
  out.check = {};
  out.log_lost = {};
  out.is_exposed = true;
  if (trained.alarm) out.doubts.emplace_back(*trained.alarm, -1);

  const auto allowance = static_cast<Index>(kLandmarkShare * static_cast<double>(trained.left));
  for (Landmark& landmark : out.landmarks)
    carry_over(landmark, run, frame.space, allowance / size_of(out.landmarks));

  Stage& stage = out.stage;
  stage.space = frame.space;
  if (run.problem().is_posterior())
    stage.terms.offset = frame.space->image(stage.terms.offset.transpose()).row(0);
  size_units(stage, end - run.used(), run.settings().has_tolerance());
  add_screen(stage, trained, trust_in(run.problem(), trained.doubt));
  return out;
}

}  // namespace convexis
