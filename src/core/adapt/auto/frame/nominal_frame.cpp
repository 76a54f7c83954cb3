// The frame of a problem with a nominal law.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/frame/frame.h"
#include "core/laws/copula.h"
#include "core/laws/product.h"
#include "core/laws/product_space.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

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

void add_factors(const LawPtr& law, std::vector<LawPtr>& factors) {
  const auto* product = dynamic_cast<const Product*>(law.get());
  if (product == nullptr || law->latent_dim() > 0) {
    factors.push_back(law);
    return;
  }
  for (const LawPtr& factor : product->factors()) add_factors(factor, factors);
}

// Whether some part of a law has only a density relative to itself.
bool lacks_density(const Record& law) {
  const std::string family = law["family"].text_or("");
  if (family == "transformed" || family == "singular" ||
      (family == "copula" && !law["has_density"].flag())) {
    return true;
  }
  return std::any_of(law.items().begin(), law.items().end(), lacks_density);
}

bool has_atoms(const Record& law) {
  const std::string family = law["family"].text_or("");
  if (family == "custom" || family == "expfam") return law["discrete"].vector().sum() > 0;
  return family == "bernoulli" || family == "poisson" || family == "constant" ||
         law.has("log_mass") || std::any_of(law.items().begin(), law.items().end(), has_atoms);
}

// The factors of a product that can be standardised are, and each other one has a frame of its own.
std::optional<Frame> partly_standard_frame(Run& run, const LawPtr& nominal) {
  std::vector<LawPtr> factors;
  add_factors(nominal, factors);
  const auto is_standard = [](const LawPtr& law) { return law->latent_dim() > 0; };
  if (std::none_of(factors.begin(), factors.end(), is_standard)) return std::nullopt;
  std::vector<SpacePtr> spaces;
  std::vector<LawPtr> anchors;
  for (const LawPtr& factor : factors) {
    if (is_standard(factor)) {
      spaces.push_back(standard_space(factor));
      anchors.push_back(isotropic_law(Vector::Zero(factor->latent_dim()), 1));
      continue;
    }
    const Record own = factor->describe();
    const std::optional<Frame> frame =
        has_atoms(own) || lacks_density(own) ? std::nullopt : custom_frame(run, {factor});
    if (!frame) return std::nullopt;
    spaces.push_back(frame->space);
    anchors.push_back(frame->anchors.front());
  }
  return Frame{Frame::Base::kCustom,
               product_space(nominal, std::move(spaces)),
               {std::make_shared<Product>(std::move(anchors))}};
}

}  // namespace

Frame nominal_frame(Run& run) {
  const Problem& problem = run.problem();
  const LawPtr& proposal = run.settings().proposal;
  if (problem.nominal->latent_dim() > 0) {
    Frame frame{Frame::Base::kNormal, standard_space(problem.nominal), {}, {}};
    const auto* normal = dynamic_cast<const Elliptical*>(&without_marginals(*problem.nominal));
    if (normal != nullptr && normal->is_normal() &&
        normal->shape()->given_covariance().size() > 0) {
      frame.natural = normal->shape()->factor().transpose();
    }
    for (const Matrix& x : proposal_draws(run)) add_clusters(run, x, frame);
    if (!proposal || !frame.findings.empty()) return frame;
  }
  if (!proposal) {
    if (std::optional<Frame> frame = partly_standard_frame(run, problem.nominal)) return *frame;
  }
  std::vector<LawPtr> anchors = {problem.nominal};
  if (proposal) anchors.push_back(proposal);
  if (!problem.discrete && !lacks_density(problem.nominal->describe())) {
    if (std::optional<Frame> frame = custom_frame(run, anchors)) return *frame;
  }
  return {Frame::Base::kAnchorsOnly, native_space(problem.nominal, problem.box), anchors, {}};
}

}  // namespace convexis
