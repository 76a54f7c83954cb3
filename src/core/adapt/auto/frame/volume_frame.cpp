// The frame of an integral or a posterior, which has to be found by a search for its modes.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/frame/latent_frame.h"
#include "core/adapt/auto/frame/sample_seed.h"
#include "core/adapt/auto/search/mode_search.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Up to this many starts are each climbed from at their own scale. More climb in step.
constexpr Index kFewStarts = 12;
constexpr Index kMostStarts = 200;

Mode first_guess(const Vector& point, double log_density) {
  const Vector scale = 0.1 * (point.array() == 0).select(1.0, point.cwiseAbs().cwiseMax(1e-8));
  return {point, scale.asDiagonal(), log_density};
}

// An MCMC sample's log densities scatter like half a chi-square, or with heavy tails in proportion
// to the dimension. Those of a set of guesses scatter by more.
bool is_sample(const Vector& log_density, Index rows, Index d) {
  if (rows < 20 + 3 * d || !log_density.allFinite()) return false;
  const double sd = std::sqrt((log_density.array() - log_density.mean()).square().mean());
  const auto dim = static_cast<double>(d);
  return sd < 2 + std::max(3 * std::sqrt(dim / 2), dim / 2);
}

// Searches the space that has the bounds taken out, and nothing else.
class VolumeSearch {
 public:
  VolumeSearch(Run& run, const Question& question, const NearBounds& bounds, Index budget)
      : run_(run),
        question_(question),
        bounds_(bounds),
        open_(bounds.open()),
        budget_(budget),
        oracle_(target_oracle(run, question, open_, budget / 2, trail_)),
        reserve_(oracle_.allowance() - first_allowance()) {
    offer_gradient(run, bounds, oracle_);
  }

  // Takes the rows of x as a sample of the target if they look like one, and otherwise climbs from
  // each of them, or from the best alone. Returns whether they were a sample.
  bool start_from(const Matrix& x, bool from_each) {
    const Matrix v = inverse_image(*open_, x);
    const Index count = std::min({v.rows(), kMostStarts, std::max<Index>(1, left() / 10)});
    if (count == 0) return false;
    Rows spread(count);
    for (Index i = 0; i < count; ++i) spread[i] = i * v.rows() / count;
    const Matrix starts = take_rows(v, spread);
    const Vector log_density = oracle_(starts);
    Rows order = largest_rows(log_density, count);
    while (!order.empty() && log_density[order.back()] == -kInf) order.pop_back();
    if (order.empty()) return false;
    if (modes_.empty()) oracle_.measure_noise(starts.row(order[0]).transpose());
    const auto guess = [&](Index k) {
      return first_guess(starts.row(order[k]).transpose(), log_density[order[k]]);
    };
    if (is_sample(log_density, v.rows(), v.cols())) {
      if (std::optional<Mode> moments = robust_moments(v)) {
        if (!sample_) sample_ = std::move(moments);
        if (modes_.empty())
          top_of_sample_ = {guess(0).centre, sample_->factor, guess(0).log_density};
        return true;
      }
    }
    const Index careful = from_each && count <= kFewStarts ? size_of(order) : 1;
    for (Index k = 0; k < careful; ++k)
      modes_.climb_from(oracle_, guess(k), reserve_ + left() * (careful - k - 1) / (careful - k),
                        true);
    if (!from_each || modes_.empty()) return false;
    std::vector<Mode> rest;
    for (Index k = careful; k < size_of(order); ++k)
      rest.push_back({guess(k).centre, modes_.heaviest().mode.factor, guess(k).log_density});
    modes_.follow(oracle_, std::move(rest), oracle_.allowance(), true);
    return false;
  }

  // An integrand may be 0 nearly everywhere, and its mass at any scale.
  void probe() {
    Oracle probing = target_oracle(run_, question_, open_, budget_ / 3, trail_);
    const Index batch = std::min<Index>(600, left() / 4);
    while (batch > 0 && left() >= 2 * batch && probing.affords(batch)) {
      const auto [v, log_volume] = multiscale_probes(bounds_.box, *open_, batch, run_.next_key());
      const Vector log_density = probing(v);
      const Rows best = largest_rows(log_density + log_volume + log_of(bounds_.is_near(v)), 40);
      if (best.empty() || log_density[best[0]] == -kInf) continue;
      oracle_.measure_noise(v.row(best[0]).transpose());
      modes_.climb_from(oracle_, first_guess(v.row(best[0]).transpose(), log_density[best[0]]),
                        reserve_ + left() / 3, false);
      probes_ = take_rows(v, best);
      probed_ = take_rows(log_density, best);
      if (!modes_.empty()) return;
    }
  }

  // The search for other modes begins with these points.
  void scatter(const Matrix& x) {
    const Matrix v = inverse_image(*open_, x);
    probes_ = v.topRows(std::min(v.rows(), search_patience(budget_, v.cols()) / 4));
    probed_ = oracle_(probes_);
  }

  bool is_empty() const { return modes_.empty() && !sample_; }

  // Looks for the other modes, and whitens by the sample or by the mode with the most mass.
  Frame finish() {
    const Box& box = bounds_.box;
    const Index d = box.lower.size();
    const Index patience =
        search_patience(budget_, d) / (sample_ && rests_on_sample(run_, budget_) ? 2 : 1);
    // A chain may have missed a mode, but it has done the hard work if a climb is dear.
    if (sample_ && modes_.empty() && 2 * climb_cost(d) < patience)
      modes_.climb_from(oracle_, top_of_sample_, oracle_.allowance() - patience, false);
    Vector is_bounded(d);
    for (Index j = 0; j < d; ++j)
      is_bounded[j] = std::isfinite(box.upper[j] - box.lower[j]) ? 1 : 0;
    const Index spent = run_.used() - first_evaluation_;
    Oracle rest = oracle_.part(std::max(budget_ / 2 - spent, patience));
    const bool is_complete =
        modes_.empty() ||
        search_modes(rest, {patience, is_bounded, kInf, probes_, probed_}, run_.next_key(), modes_);
    const Mode& main = sample_ ? *sample_ : modes_.heaviest().mode;
    Frame frame{Frame::Base::kWhitened, bounds_.space(main.centre, main.factor)};
    frame.natural = main.factor.transpose();
    const Matrix whitening = invert(main.factor);
    if (trail_.points.rows() > 0) {
      frame.findings.trail = {product(minus_row(trail_.points, main.centre), whitening.transpose()),
                              trail_.log_density.array() + log_determinant(main.factor)};
    }
    // A sample shows one mode better than its curvature does.
    if (!sample_ || modes_.all().size() > 1)
      frame.findings.add_modes(modes_, false, main.centre, whitening);
    frame.findings.are_incomplete = !is_complete;
    return frame;
  }

 private:
  // Nothing can make up for a first climb that stops short, so on a small budget it may take most.
  Index first_allowance() const {
    const Index d = open_->dim();
    const bool is_density = question_.is_density();
    return std::max(std::min(budget_ / (is_density ? 3 : 4), 2000 + 10 * d * (d + 100)),
                    std::min(budget_ / (is_density ? 2 : 3), 6 * climb_cost(d)));
  }
  Index left() const { return std::max<Index>(0, oracle_.allowance() - reserve_); }

  Run& run_;
  const Question& question_;
  const NearBounds& bounds_;
  SpacePtr open_;
  Index budget_;
  Index first_evaluation_ = run_.used();
  Trail trail_;
  Oracle oracle_;
  // What the first climbs must leave for the search for other modes.
  Index reserve_;
  ModeSet modes_{true};
  std::optional<Mode> sample_;
  Mode top_of_sample_;
  Matrix probes_;
  Vector probed_;
};

Frame whitened_frame(Run& run, const Question& question, const NearBounds& bounds,
                     const std::vector<Matrix>& proposed, Index budget) {
  const Problem& problem = run.problem();
  VolumeSearch search(run, question, bounds, budget);
  for (const Matrix& x : proposed) search.start_from(x, false);
  const bool is_sampled = search.start_from(problem.start, true);
  if (search.is_empty() && question.is_density())
    throw Error("The log density is not finite at any `start`. Start where it is finite.");
  if (search.is_empty()) search.probe();
  if (problem.scatter.rows() > 0) search.scatter(problem.scatter);
  Frame frame = search.is_empty() ? Frame{Frame::Base::kWhitened, bounds.open()} : search.finish();
  if (is_sampled) seed_with_sample(run, budget, frame);
  if (bounds.spread.rows() > 0) add_clusters(run, bounds.spread, frame);
  return frame;
}

Frame searched_frame(Run& run, const Question& question, const NearBounds& bounds,
                     const std::vector<Matrix>& proposed, Index budget) {
  const Index end = run.used() + budget;
  LatentFraming latent(run, bounds, proposed, budget);
  if (std::optional<Frame> frame = latent.first_choice()) return *std::move(frame);
  Frame frame = whitened_frame(run, question, bounds, proposed, end - run.used());
  std::optional<Frame> better = latent.in_place_of(frame);
  return better ? *std::move(better) : frame;
}

}  // namespace

Frame volume_frame(Run& run, const Question& question, Index budget) {
  const NearBounds bounds = near_bounds(run, question, budget);
  const std::vector<Matrix> proposed = proposal_draws(run);
  Frame frame = question.is_density() || !bounds.box.is_finite()
                    ? searched_frame(run, question, bounds, proposed, budget)
                    : Frame{Frame::Base::kNormal, bounds.open()};
  for (const Matrix& x : proposed) add_clusters(run, x, frame);
  return frame;
}

}  // namespace convexis
