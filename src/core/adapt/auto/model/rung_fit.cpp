#include "core/adapt/auto/model/rung_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/adapt/auto/model/marginal_fit.h"
#include "core/adapt/auto/model/thinning.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kMostRungShifts = 16;
// In the mean log density. A law that fits worse by this much still climbs about as fast.
constexpr double kFitScale = 1.5;
// Beside the best law's.
constexpr double kLeastRungShare = 0.1;
// Beside that of the marginals, for each law that takes all coordinates to be alike.
constexpr double kCommonRungShare = 0.7;
// What the draws of one rung count for in the next.
constexpr double kRiseMemory = 0.7;
constexpr Index kLeastRanked = 8;

// The normal quantiles of the ranks, with ties given their mean.
Vector normal_scores(const Vector& score) {
  const Index n = score.size();
  const Rows order = largest_rows(-score, n);
  Vector out(n);
  for (Index from = 0, to = 0; from < n; from = to) {
    while (to < n && (to == from || score[order[to]] == score[order[from]])) ++to;
    for (Index k = from; k < to; ++k)
      out[order[k]] = static_cast<double>(from + to) / static_cast<double>(2 * n);
  }
  kernels().normal_quantile(out.data(), n, out.data());
  return out.array() - out.mean();
}

}  // namespace

RungFit::RungFit(const Tilter& tilter, Index dim)
    : tilter_(tilter),
      rise_(Vector::Zero(dim)),
      rise_variance_(Vector::Zero(dim)),
      laws_{isotropic_law(Vector::Zero(dim), 1)},
      shares_(Vector::Ones(1)) {}

void RungFit::observe(const Matrix& u, const Vector& score) {
  if (u.rows() < kLeastRanked) return;
  const auto n = static_cast<double>(u.rows());
  Matrix x = tilter_.tilts_inputs() ? tilter_.statistics_of(u) : u;
  x = minus_row(x, cross(x, Vector::Constant(u.rows(), 1 / n)));
  const Vector ranks = normal_scores(score);
  // A few draws can make a variance look far smaller than it is.
  const Vector variance = (cross(x.cwiseAbs2(), Vector::Ones(u.rows())).array() + 10) / (n + 10);
  rise_ += cross(x, ranks).cwiseQuotient(variance);
  rise_variance_ += ranks.squaredNorm() * variance.cwiseInverse();
}

LawPtr RungFit::along_rise(const WeightedSample& sample) const {
  if (!(rise_variance_.minCoeff() > 0)) return nullptr;
  double unused = 0;
  const Vector slope = denoise(rise_, rise_variance_, unused);
  if (!(slope.norm() > 0)) return nullptr;
  if (tilter_.tilts_inputs()) return tilter_.along(slope, sample);
  const Vector normal = slope.normalized();
  return isotropic_law(normal * normal.dot(cross(sample.u, sample.weight).col(0)), 1);
}

void RungFit::refit(const WeightedSample& sample, std::uint64_t key) {
  laws_.clear();
  Vector fit;
  const auto offer = [&](const LawPtr& law, double optimism) {
    laws_.push_back(law);
    append_rows(fit,
                Vector::Constant(1, sample.weight.dot(law->log_density_of(sample.u)) - optimism));
  };
  refit_shifts(shifts_, sample, kMostRungShifts, key);
  offer(law_of(shifts_), optimism_of(shifts_));
  const Histograms seen(sample.u, sample.weight);
  const MarginalFit marginals = fit_marginals(seen);
  offer(PlainTilt(marginals.cells, marginals.log_tilt).law(), marginals.parameters / seen.count);
  if (const LawPtr rising = along_rise(sample)) offer(rising, 0);
  shares_ = exp_of(fit / kFitScale, fit.maxCoeff() / kFitScale).cwiseMax(kLeastRungShare);
  rise_ *= kRiseMemory;
  rise_variance_ *= kRiseMemory * kRiseMemory;

  // A few points would otherwise pick their favourites among like coordinates, and keep them.
  const MarginalFit common = fit_common_marginal(seen);
  if (!common.has_steps) return;
  const PlainTilt tilt(common.cells, common.log_tilt);
  laws_.push_back(tilt.law());
  laws_.push_back(tilt.thinned(sample));
  // The first climbs fastest, and the second gives fair weights.
  append_rows(shares_, Vector::Constant(2, kCommonRungShare * shares_[1]));
}

void RungFit::start_from(const Matrix& hits) {
  const auto n = static_cast<double>(hits.rows());
  refit_shifts(shifts_, {hits, Vector::Constant(hits.rows(), 1 / n), {}, {}}, 1, 0);
  laws_ = {law_of(shifts_)};
}

}  // namespace convexis
