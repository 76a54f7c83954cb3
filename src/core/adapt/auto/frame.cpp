#include "core/adapt/auto/frame.h"

#include <algorithm>
#include <cmath>

#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

Matrix finite_rows(const Matrix& x) {
  return take_rows(x, rows_where(x.rows(), [&](Index i) { return x.row(i).allFinite(); }));
}

Matrix inverse_image(const Space& space, const Matrix& x) {
  Matrix u(x.rows(), space.latent_dim());
  return space.invert(x, u) ? finite_rows(u) : Matrix(0, space.latent_dim());
}

Matrix draws_of(Run& run, const Law& law) {
  Source source = Source::independent(run.next_key());
  return law.sample(source, std::min<Index>(2000 + 20 * law.dim(), 6000));
}

// A mixture for points that are already a sample of the target, or of a guess at it.
Components cluster(Run& run, const Matrix& u) {
  Components components;
  if (u.rows() < 2) return components;
  const auto n = static_cast<double>(u.rows());
  const Sample sample{u, Vector::Constant(u.rows(), 1 / n), Vector::Constant(u.rows(), kInf), {}};
  refit(components, sample, 1);
  for (int pass = 0; pass < 4 && split(components, sample, 16, 0.03, run.next_key()); ++pass) {
    refit(components, sample, 3);
  }
  return components;
}

// The median of each coordinate, and a factor with their interquartile scales and the correlations
// of the values cut off at 3 of those scales: tails of any weight leave them finite.
std::optional<Mode> robust_moments(Matrix x) {
  const Index n = x.rows();
  Mode out{Vector(x.cols()), {}, 0, 0};
  Vector scale(x.cols());
  for (Index j = 0; j < x.cols(); ++j) {
    Vector sorted = x.col(j);
    std::sort(sorted.data(), sorted.data() + n);
    out.centre[j] = sorted[n / 2];
    scale[j] = (sorted[3 * n / 4] - sorted[n / 4]) / 1.349;
    if (!(scale[j] > 0)) return std::nullopt;
    x.col(j) = (x.col(j).array() - out.centre[j]) / scale[j];
  }
  // Whole rows are scaled down, which keeps an exact linear relation between the coordinates.
  const Vector largest = x.cwiseAbs().rowwise().maxCoeff();
  x = (3 / largest.array().max(3.0)).matrix().asDiagonal() * x;
  const auto lower = cholesky(gram(x) / static_cast<double>(n));
  if (!lower) return std::nullopt;
  out.factor = scale.asDiagonal() * *lower;
  return out;
}

// Whether the law's log density is a normalised density in all its coordinates. One on a simplex
// is not, and against a normal proposal would give wrong weights.
bool has_density(Run& run, const LawPtr& law) {
  const Mixture both({law, isotropic_law(Vector::Zero(law->dim()), 1)}, Vector::Ones(2));
  const Matrix u = draws_of(run, both);
  const Vector weight = exp_of(law->log_density_of(u) - both.log_density_of(u));
  const double se =
      std::sqrt((weight.array() - weight.mean()).square().mean() / static_cast<double>(u.rows()));
  return std::abs(weight.mean() - 1) <= 5 * se + 1e-9;
}

// Bounds of 0 and 1, in the coordinates where the law has neither draws nor density beyond them.
Box support_of(const std::vector<LawPtr>& laws, const Matrix& x) {
  Box box = Box::unbounded(x.cols());
  const auto is_empty_beyond = [&](Index j, double edge, double way) {
    Matrix probes = x.topRows(24);
    for (Index i = 0; i < probes.rows(); ++i)
      probes(i, j) = edge + way * std::pow(10.0, static_cast<double>(i % 12 - 9));
    return (way * (x.col(j).array() - edge) <= 0).all() &&
           std::all_of(laws.begin(), laws.end(), [&](const LawPtr& law) {
             return (law->log_density_of(probes).array() == -kInf).all();
           });
  };
  for (Index j = 0; j < x.cols(); ++j) {
    if (!is_empty_beyond(j, 0, -1)) continue;
    box.lower[j] = 0;
    if (is_empty_beyond(j, 1, 1)) box.upper[j] = 1;
  }
  return box;
}

// Nothing if the nominal law, which comes first, lies on a surface or is not normalised.
std::optional<Frame> custom_frame(Run& run, const std::vector<LawPtr>& laws) {
  const Index d = laws.front()->dim();
  const Matrix x = draws_of(run, *laws.front());
  const auto plain = cholesky(gram(x.rowwise() - x.colwise().mean()));
  if (!plain || (plain->diagonal().array() <= 1e-6 * plain->rowwise().norm().array()).any())
    return std::nullopt;
  const Box box = support_of(laws, x);
  const SpacePtr open = unconstrained_space(nullptr, box, Vector::Zero(d), Matrix::Ones(d, 1));
  const Matrix v = inverse_image(*open, x);
  const std::optional<Mode> moments = 2 * v.rows() > x.rows() ? robust_moments(v) : std::nullopt;
  if (!moments) return std::nullopt;
  const auto space_of = [&](const LawPtr& law) {
    return unconstrained_space(law, box, moments->centre, moments->factor);
  };
  Frame frame{Frame::Base::kCustom, space_of(laws.front()), {}, {}, moments->factor.transpose()};
  for (const LawPtr& law : laws) frame.anchors.push_back(unmapped_law(space_of(law)));
  return has_density(run, frame.anchors.front()) ? std::optional(frame) : std::nullopt;
}

Frame nominal_frame(Run& run) {
  const Problem& problem = run.problem();
  const LawPtr& proposal = run.settings().proposal;
  if (problem.nominal->latent_dim() > 0) {
    Frame frame{Frame::Base::kNormal, standard_space(problem.nominal), {}, {}};
    const auto* normal = dynamic_cast<const Elliptical*>(problem.nominal.get());
    if (normal != nullptr && normal->is_normal() &&
        normal->shape()->given_covariance().size() > 0) {
      frame.natural = normal->shape()->factor().transpose();
    }
    if (!proposal) return frame;
    frame.seeds = cluster(run, inverse_image(*frame.space, draws_of(run, *proposal)));
    if (!frame.seeds.empty()) return frame;
  }
  std::vector<LawPtr> anchors = {problem.nominal};
  if (proposal) anchors.push_back(proposal);
  if (std::optional<Frame> frame = problem.discrete ? std::nullopt : custom_frame(run, anchors))
    return *frame;
  return {Frame::Base::kAnchorsOnly, native_space(problem.nominal, problem.box), anchors, {}};
}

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
void look_around(Run& run, Surface& surface, std::vector<Mode>& modes) {
  const Mode first = modes.front();
  const Index d = first.centre.size();
  const Index each = std::min<Index>(64 + 16 * d, surface.allowance() / 12);
  if (each < 8 || d > 100) return;
  Matrix candidates;
  Vector log_density;
  for (const double scale : {3.0, 8.0, 20.0, 50.0}) {
    Source source = Source::sobol(run.next_key(), 0);
    Matrix z(each, d);
    source.normal(z);
    const Matrix points =
        product(z, scale * first.factor.transpose()).rowwise() + first.centre.transpose();
    const Vector values = surface(points);
    // What the first mode cannot explain ranks highest.
    const Vector expected =
        first.log_density - z.rowwise().squaredNorm().array() * (scale * scale / 2);
    const Rows best =
        largest_rows((values.array() > expected.array() + 2).select(values, -kInf), each / 8);
    append_rows(candidates, take_rows(points, best));
    append_rows(log_density, take_rows(values, best));
  }
  // A model that is symmetric in a sign has a twin mode at the scale of the mode itself.
  Source source = Source::sobol(run.next_key(), 0);
  Matrix signs(each / 4, d);
  source.uniform(signs);
  signs = (signs.array() - 0.5).sign();
  signs.row(0).setConstant(-1);
  const Matrix mirrored = signs * first.centre.asDiagonal();
  const Vector values = surface(mirrored);
  const Rows twins = largest_rows(values, 4);
  append_rows(candidates, take_rows(mirrored, twins));
  append_rows(log_density, take_rows(values, twins));
  const Rows order = largest_rows(log_density, log_density.size());
  find_other_modes(surface, take_rows(candidates, order), take_rows(log_density, order),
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

std::optional<Frame> frame_from_starts(Run& run, Surface& surface, const SpacePtr& open,
                                       const Matrix& x, std::vector<Mode>& modes) {
  const Matrix v = inverse_image(*open, x);
  const Index count =
      std::min({v.rows(), Index{200}, std::max<Index>(1, surface.allowance() / 10)});
  Rows spread(count);
  for (Index i = 0; i < count; ++i) spread[i] = i * v.rows() / count;
  const Matrix starts = take_rows(v, spread);
  const Vector log_density = surface(starts);
  if (is_sample(log_density, v.rows(), v.cols())) {
    if (const std::optional<Mode> moments = robust_moments(v)) {
      Frame frame = whitened_frame(run.problem().box, {*moments});
      frame.seeds = cluster(run, inverse_image(*frame.space, x));
      return frame;
    }
  }
  // A few starts are each taken to mean a mode. Of many, those behind a valley are.
  const Rows order = largest_rows(log_density, count);
  const Index trusted = count <= 12 ? count : 1;
  for (Index k = 0; k < trusted && log_density[order[k]] > -kInf; ++k) {
    const Index reserve = surface.allowance() * (trusted - k - 1) / (trusted - k);
    add_mode(climb(surface, first_guess(starts.row(order[k]).transpose(), log_density[order[k]]),
                   reserve, true),
             modes);
  }
  if (count > trusted && !modes.empty()) {
    find_other_modes(surface, take_rows(starts, order), take_rows(log_density, order),
                     modes.front().factor, true, modes);
  }
  return std::nullopt;
}

void modes_from_probes(Run& run, Surface probing, Surface& surface, const Space& open,
                       std::vector<Mode>& modes) {
  const Index batch = std::min<Index>(600, surface.allowance() / 4);
  while (modes.empty() && batch > 0 && surface.affords(2 * batch) && probing.affords(batch)) {
    const auto [v, log_volume] = multiscale_probes(run.problem().box, open, batch, run.next_key());
    const Vector log_density = probing(v);
    const Rows best = largest_rows(log_density + log_volume, 40);
    if (best.empty() || log_density[best[0]] == -kInf) continue;
    add_mode(climb(surface, first_guess(v.row(best[0]).transpose(), log_density[best[0]]),
                   surface.allowance() / 3, true),
             modes);
    if (modes.empty()) continue;
    find_other_modes(surface, take_rows(v, best), take_rows(log_density, best),
                     modes.front().factor, true, modes);
  }
}

Frame volume_frame(Run& run, const Target& target, Index budget) {
  const Problem& problem = run.problem();
  const LawPtr& proposal = run.settings().proposal;
  const Index d = problem.dim();
  const SpacePtr open =
      unconstrained_space(nullptr, problem.box, Vector::Zero(d), Matrix::Ones(d, 1));
  if (!problem.is_posterior() && problem.box.is_finite()) {
    Frame frame{Frame::Base::kNormal, open, {}, {}};
    if (proposal) frame.seeds = cluster(run, inverse_image(*open, draws_of(run, *proposal)));
    return frame;
  }
  Surface surface = target_surface(
      run, target, open,
      std::min(budget / (problem.is_posterior() ? 3 : 4), 2000 + 10 * d * (d + 100)));
  std::vector<Mode> modes;
  for (const Matrix& x : {proposal ? draws_of(run, *proposal) : Matrix(), problem.start}) {
    if (x.rows() == 0) continue;
    if (std::optional<Frame> frame = frame_from_starts(run, surface, open, x, modes)) return *frame;
  }
  if (!problem.is_posterior())
    modes_from_probes(run, target_surface(run, target, open, budget / 3), surface, *open, modes);
  if (modes.empty() && problem.is_posterior()) {
    throw Error("The log density is not finite at any `start`. Start where it is finite.");
  }
  if (modes.empty()) return {Frame::Base::kWhitened, open, {}, {}};
  look_around(run, surface, modes);
  return whitened_frame(problem.box, std::move(modes));
}

}  // namespace

Frame choose_frame(Run& run, const Target& target, Index budget) {
  return run.problem().nominal ? nominal_frame(run) : volume_frame(run, target, budget);
}

Surface target_surface(Run& run, const Target& target, const SpacePtr& space, Index allowance) {
  const auto evaluate = [&run, &target, space](const Matrix& points) {
    const Draws draws = run.evaluate(space, points);
    return target.log_density(draws.values, draws.log_base);
  };
  return {evaluate, allowance};
}

Components components_at(const std::vector<Mode>& modes) {
  double top = -kInf;
  for (const Mode& mode : modes) top = std::max(top, mode.log_mass);
  Components out;
  for (const Mode& mode : modes) {
    if (mode.log_mass < top - 25) continue;
    const EllipticalPtr law = mode.factor.size() == 0
                                  ? isotropic_law(mode.centre, 1)
                                  : normal_from_factor(mode.centre, mode.factor);
    out.push_back({law, std::exp(mode.log_mass - top), law, 0, 0});
  }
  return out;
}

std::pair<Matrix, Vector> multiscale_probes(const Box& box, const Space& space, Index n,
                                            std::uint64_t key) {
  const Index d = space.dim();
  Source source = Source::sobol(key, 0);
  Matrix common(n, 1);
  Matrix z(n, d);
  Matrix own(n, d);
  source.normal(common);
  source.normal(z);
  source.normal(own);
  Matrix x(n, d);
  for (Index j = 0; j < d; ++j) {
    const double origin = std::clamp(0.0, box.lower[j], box.upper[j]);
    for (Index i = 0; i < n; ++i) {
      // A third of the points have one scale for all coordinates, and the rest a scale for each.
      const auto mixing = static_cast<double>(i % 3);
      const double scale =
          std::exp(common(i, 0) * (i % 2 == 0 ? 3 : 12) + 2.5 * mixing * mixing * own(i, j));
      double value = origin + scale * z(i, j);
      if (!(value > box.lower[j] && value < box.upper[j])) value = origin - scale * z(i, j);
      if (!(value > box.lower[j] && value < box.upper[j]) &&
          std::isfinite(box.upper[j] - box.lower[j])) {
        value =
            box.lower[j] + (box.upper[j] - box.lower[j]) * std::erfc(z(i, j) / std::sqrt(2.0)) / 2;
      }
      x(i, j) = value;
    }
  }
  const Matrix v = inverse_image(space, x);
  Vector log_volume = Vector::Zero(v.rows());
  for (Index j = 0; j < d; ++j) {
    if (box.lower[j] == -kInf && box.upper[j] == kInf) log_volume += log_of(v.col(j).cwiseAbs());
  }
  return {v, log_volume};
}

}  // namespace convexis
