// A target that narrows without end along one direction, as when a variance may be near 0.
//
// A fit to draws knows the neck's axis only as finely as the narrowest draws show it, and so misses
// the mass beyond them. The curvature of cross-sections gives axis and widths at any depth. Between
// each two sections, a warp then carries one normal law from the shape of one to that of the other.
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/adapt/auto/explore/explorer.h"
#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/search/sections.h"
#include "core/laws/warp.h"
#include "core/numerics/least_squares.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// The spread of a law along the pivot, as a share of the distance between its sections.
constexpr double kSegmentSpread = 0.55;
// Fewer sections than this do not reach past the draws.
constexpr Index kLeastSections = 5;
// In the log, below the heaviest section: a neck that has fallen so far has no mass left to lose.
constexpr double kClosedDepth = 6;
// The least squared correlation with the heights at which a natural coordinate is tried as a pivot.
constexpr double kNaturalShare = 0.7;
constexpr int kMostTries = 3;
constexpr Index kMostForFunnel = 100;
// In standard deviations: the pivot is looked for this far into the neck, where little else bends.
constexpr double kNeckDepth = 2;

// The pool's mean, a factor of its covariance, and the slope of its heights. Where the sections are
// narrow the density is high, so that slope is a first guess at the pivot.
struct Lean {
  Vector mean;
  Matrix factor;
  Vector slope;

  // The slope in standard deviations.
  Vector rise() const { return cross(factor, slope); }
};

std::optional<Lean> lean_of(const WeightedSample& sample) {
  const Index say = std::min(ample_size(sample.u.cols()), sample.size() / 4);
  Vector weight = clip_weights(sample.weight, say);
  weight /= weight.sum();
  const Vector mean = cross(sample.u, weight);
  const Matrix centred = plus_row(sample.u, -mean);
  const auto factor = cholesky(cross(scale_rows(centred, weight), centred));
  if (!factor) return {};
  return Lean{mean, *factor, least_squares(centred, sample.log_density, weight)};
}

// A kink along the axis hides the pivot from the curvature, but a scale is mostly a parameter.
std::optional<Vector> natural_pivot(const Lean& lean, const Matrix& natural) {
  const Vector correlations =
      cross(cross(lean.factor, natural).colwise().normalized(), lean.rise().normalized());
  Index best = 0;
  if (!(correlations.cwiseAbs2().maxCoeff(&best) > kNaturalShare)) return {};
  return (correlations[best] * natural.col(best)).normalized();
}

Funnel::Segment segment_between(const Matrix& basis, const Section& from, const Section& to) {
  const Index d = basis.cols();
  const Flare flare = flare_between(from, to);
  const Matrix whitening = invert(flare.axes);
  const double length = to.at - from.at;
  Vector middle(d);
  middle << (from.at + to.at) / 2, (from.across.centre + to.across.centre) / 2;
  WarpLayer layer{product(basis, middle), Matrix(d, d), {}, Matrix::Zero(d, 5)};
  layer.matrix.col(0) = basis.col(0) / (kSegmentSpread * length);
  layer.matrix.rightCols(d - 1) = product(basis.rightCols(d - 1), whitening.transpose());
  layer.bend.col(1).tail(d - 1) =
      kSegmentSpread * product(whitening, to.across.centre - from.across.centre);
  layer.bend.col(3).tail(d - 1) = kSegmentSpread * flare.log_ratio;
  layer.bend.col(4).tail(d - 1) = flare.log_ratio / 2;
  // The law leans to the heavier end.
  const double rise = to.across.log_mass - from.across.log_mass;
  const double shift = std::tanh(kSegmentSpread * rise) / (2 * kSegmentSpread);
  return {isotropic_law(shift * Vector::Unit(d, 0), 1),
          std::make_shared<Warp>(std::vector<WarpLayer>{std::move(layer)}),
          log_add(from.across.log_mass, to.across.log_mass) + std::log(length)};
}

Funnel trace_funnel(Oracle& oracle, const Lean& lean, const Vector& pivot) {
  const Index d = pivot.size();
  Matrix basis = basis_from(pivot);
  basis.col(0) = pivot;
  const Vector mean = cross(basis, lean.mean);
  const auto root = cholesky(gram(cross(lean.factor, basis)));
  if (!root || !oracle.affords(kLeastSections * section_cost(d))) return {};
  const std::vector<Section> sections = trace_sections(
      oracle, basis, {mean[0], {mean.tail(d - 1), root->bottomRightCorner(d - 1, d - 1)}},
      (*root)(0, 0), kSteepFlare / 2);
  Funnel out;
  for (std::size_t k = 1; k < sections.size(); ++k)
    out.segments.push_back(segment_between(basis, sections[k - 1], sections[k]));
  out.is_open = !sections.empty() &&
                std::none_of(sections.begin(), sections.end(), [&](const Section& section) {
                  return section.across.log_mass > sections.back().across.log_mass + kClosedDepth;
                });
  return out;
}

class FunnelExplorer final : public Explorer {
  void follow_up(Knowledge& known, Evaluator& evaluator, Budget& budget) override {
    const Index d = known.dim();
    if (!known.funnel.segments.empty() || tries_ == kMostTries || d < 2 || d > kMostForFunnel ||
        known.has_edges() || known.pool.size() < 2 * elite_size(d))
      return;
    const auto lean =
        lean_of(thin_pool(known.pool, known.log_target(), 4 * ample_size(d), evaluator.next_key()));
    if (!lean || !(lean->rise().norm() > kSteepFlare)) return;
    ++tries_;

    Oracle oracle = evaluator.target(2 * (budget.limit() - budget.spent()) / 3);
    const Vector neck = lean->mean + kNeckDepth * product(lean->factor, lean->rise().normalized());
    oracle.measure_noise(neck);
    if (oracle.noise() > 0) return;
    auto pivot = find_pivot(oracle, neck, lean->factor, lean->slope);
    if (pivot) known.funnel.is_open = true;
    if (!pivot) pivot = natural_pivot(*lean, known.frame.natural_coordinates());
    Funnel traced = pivot ? trace_funnel(oracle, *lean, *pivot) : Funnel();
    if (traced.segments.empty()) return;
    known.funnel = std::move(traced);
    budget.allow_for_search();
  }

  int tries_ = 0;
};

}  // namespace

ExplorerPtr funnel() { return std::make_unique<FunnelExplorer>(); }

}  // namespace convexis
