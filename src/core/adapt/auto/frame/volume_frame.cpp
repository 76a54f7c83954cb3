// The frame of an integral or a posterior, which has to be found by a search for its modes.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/frame/frame.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Whitens by the mode with the most mass, and gives the modes in the new coordinates.
Frame whitened_frame(const Box& box, std::vector<Mode> modes) {
  const Mode main = *std::max_element(modes.begin(), modes.end(), [](const Mode& a, const Mode& b) {
    return a.log_mass < b.log_mass;
  });
  const Matrix inverse = invert(main.factor);
  for (Mode& mode : modes) {
    const bool is_main = mode.centre == main.centre;
    mode.centre = product(inverse, mode.centre - main.centre);
    mode.factor = is_main ? Matrix() : product(inverse, mode.factor);
  }
  return {Frame::Base::kWhitened,
          unconstrained_space(nullptr, box, main.centre, main.factor),
          {},
          components_at(modes),
          main.factor.transpose()};
}

// Looks for other modes among the best points of ever wider clouds around the first.
// Returns false if it had to leave one untried.
bool look_around(Run& run, Oracle& oracle, Index share, std::vector<Mode>& modes) {
  const Mode first = modes.front();
  const Index d = first.centre.size();
  const Index each = std::min<Index>(64 + 16 * d, std::min(share, oracle.allowance()) / 12);
  if (d > 100) return true;
  Matrix candidates;
  Vector log_density;
  for (const double scale : {3.0, 8.0, 20.0, 50.0}) {
    if (each < 4) break;
    Source source = Source::sobol(run.next_key(), 0);
    Matrix z(each, d);
    source.normal(z);
    const Matrix points =
        product(z, scale * first.factor.transpose()).rowwise() + first.centre.transpose();
    const Vector values = oracle(points);
    // What the first mode cannot explain ranks highest.
    const Vector expected =
        first.log_density - z.rowwise().squaredNorm().array() * (scale * scale / 2);
    const Rows best =
        largest_rows((values.array() > expected.array() + 2).select(values, -kInf), (each + 4) / 8);
    append_rows(candidates, take_rows(points, best));
    append_rows(log_density, take_rows(values, best));
  }
  // A model that is symmetric in a sign has a twin mode at the scale of the mode itself.
  Source source = Source::sobol(run.next_key(), 0);
  Matrix signs(std::max<Index>(each / 4, 1), d);
  source.uniform(signs);
  signs = (signs.array() - 0.5).sign();
  signs.row(0).setConstant(-1);
  const Matrix mirrored = signs * first.centre.asDiagonal();
  const Vector values = oracle(mirrored);
  const Rows twins = largest_rows(values, 4);
  append_rows(candidates, take_rows(mirrored, twins));
  append_rows(log_density, take_rows(values, twins));
  const Rows order = largest_rows(log_density, log_density.size());
  return find_other_modes(oracle, take_rows(candidates, order), take_rows(log_density, order),
                          first.factor, true, modes);
}

// An MCMC sample's log densities scatter like half a chi-square; a set of guesses' do not.
bool is_sample(const Vector& log_density, Index rows, Index d) {
  if (rows < 20 + 3 * d || !log_density.allFinite()) return false;
  const double sd = std::sqrt((log_density.array() - log_density.mean()).square().mean());
  return sd < 2 + 3 * std::sqrt(static_cast<double>(d) / 2);
}

Mode first_guess(const Vector& point, double log_density) {
  const Vector scale = 0.1 * (point.array() == 0).select(1.0, point.cwiseAbs().cwiseMax(1e-8));
  return {point, scale.asDiagonal(), log_density, -kInf};
}

std::optional<Frame> frame_from_starts(Run& run, Oracle& oracle, const SpacePtr& open,
                                       const Matrix& x, std::vector<Mode>& modes) {
  const Matrix v = inverse_image(*open, x);
  const Index count =
      std::min({v.rows(), Index{200}, std::max<Index>(1, oracle.allowance() / 10)});
  Rows spread(count);
  for (Index i = 0; i < count; ++i) spread[i] = i * v.rows() / count;
  const Matrix starts = take_rows(v, spread);
  const Vector log_density = oracle(starts);
  if (is_sample(log_density, v.rows(), v.cols())) {
    if (const std::optional<Mode> moments = robust_moments(v)) {
      Frame frame = whitened_frame(run.problem().box, {*moments});
      frame.seeds = cluster(run, inverse_image(*frame.space, x));
      return frame;
    }
  }
  // A few starts are each taken to mean a mode. Of many, those behind a valley are.
  const Rows order = largest_rows(log_density, count);
  if (count > 0) oracle.measure_noise(starts.row(order[0]).transpose());
  const Index trusted = count <= 12 ? count : 1;
  for (Index k = 0; k < trusted && log_density[order[k]] > -kInf; ++k) {
    const Index reserve = oracle.allowance() * (trusted - k - 1) / (trusted - k);
    add_mode(climb(oracle, first_guess(starts.row(order[k]).transpose(), log_density[order[k]]),
                   reserve, true),
             modes);
  }
  if (count > trusted && !modes.empty()) {
    find_other_modes(oracle, take_rows(starts, order), take_rows(log_density, order),
                     modes.front().factor, true, modes);
  }
  return std::nullopt;
}

void modes_from_probes(Run& run, Oracle probing, Oracle& oracle, const Space& open,
                       std::vector<Mode>& modes) {
  const Index batch = std::min<Index>(600, oracle.allowance() / 4);
  while (modes.empty() && batch > 0 && oracle.affords(2 * batch) && probing.affords(batch)) {
    const auto [v, log_volume] = multiscale_probes(run.problem().box, open, batch, run.next_key());
    const Vector log_density = probing(v);
    const Rows best = largest_rows(log_density + log_volume, 40);
    if (best.empty() || log_density[best[0]] == -kInf) continue;
    oracle.measure_noise(v.row(best[0]).transpose());
    add_mode(climb(oracle, first_guess(v.row(best[0]).transpose(), log_density[best[0]]),
                   oracle.allowance() / 3, true),
             modes);
    if (modes.empty()) continue;
    find_other_modes(oracle, take_rows(v, best), take_rows(log_density, best),
                     modes.front().factor, true, modes);
  }
}

}  // namespace

Frame volume_frame(Run& run, const Question& question, Index budget) {
  const Problem& problem = run.problem();
  const LawPtr& proposal = run.settings().proposal;
  const Index d = problem.dim();
  const SpacePtr open =
      unconstrained_space(nullptr, problem.box, Vector::Zero(d), Matrix::Ones(d, 1));
  if (!question.is_density() && problem.box.is_finite()) {
    Frame frame{Frame::Base::kNormal, open, {}, {}};
    if (proposal) frame.seeds = cluster(run, inverse_image(*open, draws_of(run, *proposal)));
    return frame;
  }
  // Nothing can make up for a search that stops short, so on a small budget it may take half.
  const Index usual =
      std::min(budget / (question.is_density() ? 3 : 4), 2000 + 10 * d * (d + 100));
  const Index extra = std::max<Index>(
      0, std::min(budget / (question.is_density() ? 2 : 3), 6 * climb_cost(d)) - usual);
  const Index allowance = usual + extra;
  Oracle oracle = target_oracle(run, question, open, allowance);
  std::vector<Mode> modes;
  for (const Matrix& x : {proposal ? draws_of(run, *proposal) : Matrix(), problem.start}) {
    if (x.rows() == 0) continue;
    if (std::optional<Frame> frame = frame_from_starts(run, oracle, open, x, modes)) return *frame;
  }
  if (!question.is_density())
    modes_from_probes(run, target_oracle(run, question, open, budget / 3), oracle, *open, modes);
  if (modes.empty() && question.is_density()) {
    throw Error("The log density is not finite at any `start`. Start where it is finite.");
  }
  if (modes.empty()) return {Frame::Base::kWhitened, open, {}, {}};
  const Index share = std::max(usual - (allowance - oracle.allowance()), usual / 3);
  const bool is_complete = look_around(run, oracle, share, modes);
  Frame frame = whitened_frame(problem.box, std::move(modes));
  frame.lacks_modes = !is_complete;
  return frame;
}

}  // namespace convexis
