#include "core/adapt/auto/frame/frame.h"

#include <algorithm>
#include <cmath>

#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A proposal of more parts is clustered as a whole.
constexpr Index kMostProposalParts = 128;

}  // namespace

Matrix Frame::natural_coordinates() const {
  const Index d = space->latent_dim();
  return natural.size() > 0 ? natural : Matrix::Identity(d, d);
}

Matrix inverse_image(const Space& space, const Matrix& x) {
  Matrix u(x.rows(), space.latent_dim());
  const bool inverts = space.invert(x, u);
  return take_rows(u,
                   rows_where(u.rows(), [&](Index i) { return inverts && u.row(i).allFinite(); }));
}

Matrix draws_of(Run& run, const Law& law) {
  Source source = Source::independent(run.next_key());
  return law.sample(source, std::min<Index>(2000 + 20 * law.dim(), 6000));
}

std::vector<Matrix> proposal_draws(Run& run) {
  const LawPtr& proposal = run.settings().proposal;
  if (!proposal) return {};
  const MixturePtr parts = as_mixture(proposal);
  if (parts->size() > kMostProposalParts) return {draws_of(run, *proposal)};
  std::vector<Matrix> out;
  for (Index j = 0; j < parts->size(); ++j) {
    if (parts->weights()[j] > 0) out.push_back(draws_of(run, *parts->components()[j]));
  }
  return out;
}

Components add_clusters(Run& run, const Matrix& x, Frame& frame) {
  const Matrix u = inverse_image(*frame.space, x);
  if (u.rows() < 2) return {};
  Components components;
  const auto n = static_cast<double>(u.rows());
  const WeightedSample sample{
      u, Vector::Constant(u.rows(), 1 / n), Vector::Constant(u.rows(), kInf), {}};
  refit(components, sample, 1);
  for (int pass = 0; pass < 4 && split(components, sample, 16, 0.03, run.next_key()); ++pass) {
    refit(components, sample, 3);
  }
  // The clusters of one law or sample may be separate regions, or just its shape.
  for (const Component& c : components) {
    frame.findings.add({c.law->location(), c.law, kNaN, false, &c == &components.front(),
                        Finding::Source::kProposal});
  }
  return components;
}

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

Oracle target_oracle(Run& run, const Question& question, const SpacePtr& space, Index allowance,
                     Trail& trail) {
  const auto evaluate = [&run, &question, &trail, space](const Matrix& points) {
    const Draws draws = run.evaluate(space, points);
    Vector values = question.log_target(draws.values, draws.log_base);
    trail.add(points, values);
    return values;
  };
  return {evaluate, std::max<Index>(0, allowance)};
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
