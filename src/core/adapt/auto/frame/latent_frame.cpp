#include "core/adapt/auto/frame/latent_frame.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Unless the user names latent parameters, a model needs this many parameters to be tried as a
// hierarchy, and more than the second number for that to come first.
constexpr Index kLeastForHierarchy = 12;
constexpr Index kMostForWhitenedFirst = 30;
// With a gradient, reshaping serves a large model that has no hubs too: in place of a whitened
// frame from the first of these sizes, and before it from the second.
constexpr Index kLeastForReshaping = 60;
constexpr Index kLeastForReshapingFirst = 100;
// Percentages of the budget: the look for hubs, a search that comes first, and one that does not.
constexpr Index kLookPercent = 15;
constexpr Index kFirstSearchPercent = 60;
constexpr Index kLaterSearchPercent = 45;
// Variances of the log weights. A whitened frame has no rival below the first. A hierarchy that the
// user did not ask for must be below the second, or below the third if it has hubs and no rival.
constexpr double kFairVariance = 1;
constexpr double kRivalVariance = 2;
constexpr double kUsableVariance = 8;
// A funnel along no single parameter makes some pass for hubs. The rest then all interact, and are
// further from normal than this, which warps mend better in a model of their size.
constexpr double kDenseVariance = 0.1;
constexpr Index kFramePilot = 64;
// Fewer rows of `start` are guesses.
constexpr Index kLeastSample = 50;

Oracle density_oracle(Run& run, const NearBounds& bounds, Index allowance) {
  Oracle out(
      [&run, open = bounds.open()](const Matrix& v) { return run.evaluate(open, v).log_base; },
      allowance);
  offer_gradient(run, bounds, out);
  return out;
}

HierarchyClues clues_of(const Problem& problem, const NearBounds& bounds,
                        const std::vector<Matrix>& proposed, Index budget) {
  const SpacePtr open = bounds.open();
  Matrix x = problem.start;
  if (x.rows() < kLeastSample && !proposed.empty()) {
    x = Matrix();
    for (const Matrix& part : proposed) append_rows(x, part);
  }
  HierarchyClues out{inverse_image(*open, x)};
  out.is_sample = out.starts.rows() >= kLeastSample;
  if (problem.scatter.rows() > 0) out.scatter = inverse_image(*open, problem.scatter);
  out.latent = problem.latent;
  out.signed_coordinates = rows_where(
      problem.dim(), [&](Index j) { return bounds.box.lower[j] == -bounds.box.upper[j]; });
  out.total = budget;
  return out;
}

double variance_in(Run& run, const Frame& frame) {
  Matrix u(kFramePilot, frame.space->latent_dim());
  Source::independent(run.next_key()).normal(u);
  const Vector log_weight = run.evaluate(frame.space, u).log_base + squared_row_norms(u) / 2;
  return log_weight.allFinite() ? (log_weight.array() - log_weight.mean()).square().mean() : kInf;
}

}  // namespace

void offer_gradient(Run& run, const NearBounds& bounds, Oracle& oracle) {
  if (!run.problem().gradient) return;
  oracle.set_gradient([&run, open = bounds.open(), box = bounds.box](const Matrix& v) {
    Matrix out = run.differentiate(open, v);
    release_gradients(box, v, out);
    return out;
  });
}

LatentFraming::LatentFraming(Run& run, const NearBounds& bounds,
                             const std::vector<Matrix>& proposed, Index budget)
    : run_(run),
      open_(bounds.open()),
      budget_(budget),
      first_evaluation_(run.used()),
      whole_(density_oracle(run, bounds, budget)),
      oracle_(whole_.part(kFirstSearchPercent * budget / 100)) {
  const Problem& problem = run.problem();
  if (!problem.is_posterior() || problem.dim() < (problem.latent.empty() ? kLeastForHierarchy : 2))
    return;
  clues_ = clues_of(problem, bounds, proposed, budget);
  if (clues_.starts.rows() == 0) return;
  search_.emplace(oracle_, clues_, run.next_key());
  if (problem.latent.empty() && 100 * search_->look_cost() > kLookPercent * budget) search_.reset();
}

std::optional<Frame> LatentFraming::first_choice() {
  if (!search_) return std::nullopt;
  if (!clues_.latent.empty()) return build(kInf);
  if (open_->dim() <= kMostForWhitenedFirst) return std::nullopt;
  if (search_->has_hubs()) return build(search_->has_sample() ? kRivalVariance : kUsableVariance);
  const bool is_large = oracle_.has_gradient() && open_->dim() > kLeastForReshapingFirst;
  return is_large ? build(kRivalVariance) : std::nullopt;
}

std::optional<Frame> LatentFraming::in_place_of(const Frame& whitened) {
  const Index left = kLaterSearchPercent * budget_ / 100 - (run_.used() - first_evaluation_);
  const std::vector<Finding>& places = whitened.findings.places();
  const auto modes = std::count_if(places.begin(), places.end(), [](const Finding& place) {
    return place.is_separate && place.source != Finding::Source::kProposal;
  });
  if (!search_ || has_tried_ || modes > 1 || left < 3 * search_->look_cost()) return std::nullopt;
  oracle_ = whole_.part(left);
  if (variance_in(run_, whitened) < kFairVariance && !whitened.findings.met_funnel)
    return std::nullopt;
  const bool is_large = oracle_.has_gradient() && open_->dim() > kLeastForReshaping;
  if (!is_large && !search_->has_hubs()) return std::nullopt;
  return build(kRivalVariance, open_->dim() <= kMostForWhitenedFirst ? kDenseVariance : kInf);
}

std::optional<Frame> LatentFraming::build(double most_variance, double most_if_dense) {
  has_tried_ = true;
  std::optional<FittedHierarchy> fitted = search_->run(most_variance, most_if_dense);
  if (!fitted) return std::nullopt;
  const Mode& main = fitted->modes.front();
  Frame frame{Frame::Base::kWhitened, latent_space(open_, std::move(fitted->hierarchy))};
  frame.natural = main.factor.transpose();
  frame.passive_moment = std::exp(std::min(fitted->variance, kUsableVariance));
  frame.misses_mass = !fitted->is_complete;
  ModeSet modes(true);
  for (const Mode& mode : fitted->modes) modes.add(mode, true);
  frame.findings.add_modes(modes, false, main.centre, invert(main.factor));
  if (search_->has_sample() && run_.problem().start.rows() >= kLeastSample)
    add_clusters(run_, run_.problem().start, frame);
  return frame;
}

}  // namespace convexis
