#include "core/adapt/auto/model/mixture_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/support/linalg.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

// A region with less of the target than this cannot show in any error that a run reaches.
constexpr double kIdleMass = 1e-6;
constexpr double kSeedPoints = 4;
// In parameters for each effective point.
constexpr double kMostBirthNoise = 15;

// An isotropic law around a point and the ill-served points near it. Null if it would be
// mostly their noise: it would then reach nothing new, and take their weight away in the pool.
EllipticalPtr newborn(const WeightedSample& sample, Index at, const Vector& need,
                      double parent_sd) {
  const Index d = sample.u.cols();
  const auto dim = static_cast<double>(d);
  const Vector point = sample.u.row(at).transpose();
  Vector distance(sample.size());
  kernels().squared_distance(kernel_input(sample.u), point.data(), nullptr, distance.data());
  const Rows near = largest_rows(-distance, 2 * elite_size(d));
  // Two draws from one N(m, s^2 I) are about 2 d s^2 apart, squared.
  const double spacing = size_of(near) > d + 1 ? std::sqrt(distance[near.back()] / dim) : kInf;
  const double sd = std::clamp(spacing, 1e-3 * parent_sd, parent_sd);
  const Vector reach = exp_of(take_rows(distance, near) / (-4 * dim * sd * sd));
  const Vector weight =
      clip_weights(take_rows(need, near), 2 + d / 4).cwiseProduct(reach.cwiseAbs2().cwiseAbs2());
  Vector mean = cross(take_rows(sample.u, near), weight / weight.sum());
  const double n = effective_size(weight);
  double parameters = 0;
  if (d > 6) mean = shrink(mean, Vector::Constant(d, sd * sd / n), parameters);
  if (parameters > kMostBirthNoise * n) return nullptr;
  return isotropic_law(mean, sd);
}

double typical_sd(const Elliptical& law) {
  return law.stretch() * std::sqrt(marginal_variances(*law.shape()).mean());
}

// A few draws would only pull a seed towards the wide law that they came from, or stretch it over a
// region that has no component yet.
void refit_seed(Component& c, const WeightedSample& sample, const VectorView& responsibility) {
  Vector distance(sample.size());
  c.seed->shape()->distance(sample.u, c.seed->location(), distance);
  const Vector own = (distance.array() < 20 + 3 * static_cast<double>(sample.u.cols()))
                         .select(responsibility, 0.0);
  c.support = effective_size(sample.weight.cwiseProduct(own));
  if (c.support >= 15) refit_one(c, sample.u, sample.weight, own);
}

}  // namespace

Index elite_size(Index dim) { return 10 + 2 * dim; }

Index ample_size(Index dim) { return 10 * elite_size(dim); }

MixturePtr mixture_of(const Components& components) {
  std::vector<LawPtr> laws;
  std::vector<double> masses;
  for (const Component& c : components) {
    laws.push_back(c.law);
    masses.push_back(std::fmax(c.mass, 1e-30));
  }
  return std::make_shared<Mixture>(std::move(laws), Record(masses).vector());
}

Matrix responsibilities(const Components& components, const Matrix& u, Vector* log_density) {
  const MixturePtr mixture = mixture_of(components);
  Matrix r(u.rows(), mixture->size());
  Vector log_q(u.rows());
  mixture->all_ratios(u, r, log_q);
  r = r * mixture->weights().asDiagonal();
  // A point whose distance from every component overflows belongs to none.
  if (!std::isfinite(r.sum())) r = r.array().isFinite().select(r, 0.0);
  if (log_density != nullptr) *log_density = std::move(log_q);
  return r;
}

void refit_one(Component& component, const Matrix& u, const Vector& weight,
               const VectorView& responsibility) {
  component.mass = weight.dot(responsibility);
  const Rows rows = rows_where(u.rows(), [&](Index i) { return responsibility[i] > 0.005; });
  const Vector share = take_rows(responsibility, rows);
  const Index least = std::min(elite_size(u.cols()), static_cast<Index>(share.sum() / 2));
  const Vector own = clip_weights(take_rows(weight, rows).cwiseProduct(share), least);
  component.support = effective_size(own);
  if (component.support < 2) return;
  const ComponentFit fit =
      size_of(rows) == u.rows()
          ? fit_component(u, own, *component.law, component.seed)
          : fit_component(take_rows(u, rows), own, *component.law, component.seed);
  if (!std::isfinite(fit.law->shape()->log_volume() + fit.law->location().sum())) return;
  component.law = fit.law;
  component.parameters = fit.parameters;
}

void refit(Components& components, const WeightedSample& sample, int steps) {
  if (components.empty()) {
    Index best = 0;
    sample.weight.maxCoeff(&best);
    components.push_back({isotropic_law(sample.u.row(best).transpose(), 1), 1, nullptr, 0, 0});
  }
  // Masses follow clipped weights, so that one lucky point cannot starve every other region.
  const Vector steady = clip_weights(sample.weight, std::min<Index>(10, sample.size() / 2));
  const double n = effective_size(steady);
  const bool is_scant =
      effective_size(sample.weight) < static_cast<double>(ample_size(sample.u.cols()));
  for (int step = 0; step < (components.size() == 1 ? 1 : steps); ++step) {
    const Matrix r = responsibilities(components, sample.u);
    const Vector masses = mixture_of(components)->weights();
    share_out(r.cols(), [&](Index k) {
      Component& c = components[k];
      if (c.expected == 0) c.expected = masses[k];
      if (c.vouched && c.law == c.seed && is_scant) {
        refit_seed(c, sample, r.col(k));
      } else {
        refit_one(c, sample.u, sample.weight, r.col(k));
      }
      c.mass = steady.dot(r.col(k)) / steady.sum();
      // A search's word counts for as much as a few points.
      if (c.seed && c.support < 20)
        c.mass = c.expected * (kSeedPoints + n * c.mass) / (kSeedPoints + n * c.expected);
    });
  }
}

void prune(Components& components, const WeightedSample& sample) {
  if (components.size() < 2) return;
  const double n = effective_size(sample.weight);
  Matrix r = responsibilities(components, sample.u);
  std::vector<bool> gone(components.size(), false);
  const Vector masses = cross(r, sample.weight);
  Index left = size_of(components);
  for (const Index k : largest_rows(-masses, masses.size())) {
    if (left == 1) break;
    const Component& c = components[k];
    const Vector own = sample.weight.cwiseProduct(r.col(k));
    const double mass = own.sum();
    const Vector rest = (1 - r.col(k).array()).max(1e-12);
    // The fall in log likelihood without it, and how much of its points it has to itself.
    const double loss = std::log(std::max(1 - mass, 1e-12)) - sample.weight.dot(log_of(rest));
    const double alone = own.dot(r.col(k)) / mass;
    // A search has vouched for a seed that the draws have yet to reach.
    const bool is_idle = c.law != c.seed && (c.mass < (n > 100 ? kIdleMass : 1e-12) || !(mass > 0));
    const bool is_redundant =
        alone < 0.6 && loss < std::max(0.25 * (c.parameters + 2) / n, 1e-3 * mass);
    const bool is_untried = c.vouched && c.law == c.seed && n < 20 * static_cast<double>(r.cols());
    if (is_untried || (!is_idle && !is_redundant)) continue;
    gone[k] = true;
    --left;
    r.col(k).setZero();
    r = (rest.cwiseInverse().asDiagonal() * r).cwiseMin(1.0);
  }
  Components kept;
  for (std::size_t k = 0; k < components.size(); ++k) {
    if (!gone[k]) kept.push_back(components[k]);
  }
  components = std::move(kept);
}

// Point i adds weight_i h_i / q_i to the second moment of the weights. A new component is worth
// founding if a small share for it would lower their sum.
Components found(const Components& components, const WeightedSample& sample, Vector log_proposal,
                 Index most) {
  Components born;
  const auto moments_under = [&](const Vector& log_q) -> Vector {
    return sample.weight.cwiseProduct(exp_of((sample.log_density - log_q).cwiseMin(300.0)));
  };
  Vector open = Vector::Ones(sample.size());
  Vector part = moments_under(log_proposal);
  for (int failures = 0; failures < 3 && size_of(born) < most;) {
    const Vector log_ratio = sample.log_density - log_proposal;
    // A point is ill served if its weight is far above the usual one.
    const double usual = std::max(0.0, sample.weight.dot(log_ratio.cwiseMin(5.0)));
    const Vector need = (log_ratio.array() > usual + 2).select(part, 0.0);
    Index at = 0;
    if (!(need.cwiseProduct(open).maxCoeff(&at) > 1e-200)) break;
    Index parent = 0;
    responsibilities(components, sample.u.row(at)).row(0).maxCoeff(&parent);
    const EllipticalPtr law = newborn(sample, at, need, typical_sd(*components[parent].law));
    if (!law) {
      open[at] = 0;
      ++failures;
      continue;
    }
    const Vector log_new = law->log_density_of(sample.u);
    open = (log_new.array() > log_proposal.array() + 1).select(0.0, open);
    open[at] = 0;

    const double total = part.sum();
    const double share =
        std::clamp(0.03 * std::sqrt(need[at] / total) + sample.weight[at], 0.003, 0.3);
    const Vector log_with = log_add_each(log_proposal, log_new.array() + std::log(share));
    const Vector after = moments_under(log_with);
    if (!((1 + share) * after.sum() < total - 0.01 * std::max(total - 1, 0.1))) {
      ++failures;
      continue;
    }
    const double mass = sample.weight.dot((1 - exp_of(log_proposal - log_with).array()).matrix());
    born.push_back({law, std::fmax(mass, 1e-6), nullptr, 0, 0});
    log_proposal = log_with;
    part = after;
  }
  return born;
}

}  // namespace convexis
