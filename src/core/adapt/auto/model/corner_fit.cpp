#include "core/adapt/auto/model/corner_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/marginal_fit.h"
#include "core/adapt/auto/model/thinning.h"
#include "core/laws/cornered.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr Index kTableKnots = 257;
constexpr Index kCornerDraws = 1000;
constexpr int kCornerFits = 5;
// Weights are clipped to leave this many points a say, so that the first fits move in safe steps.
constexpr Index kCornerElite = 100;

// Picks pivots from the last drawn back: each time the coordinate that does the most for the faces
// that have none. A face that would bound its pivot from the other side is left out.
std::vector<Index> pick_pivots(Polyhedron& shape) {
  const Index middle = kTableKnots / 2;
  const Vector width =
      shape.inputs.row(middle + middle / 4) - shape.inputs.row(middle - middle / 4);
  Matrix open = scale_rows(shape.slopes, width);
  for (Index k = 0; k < open.cols(); ++k) open.col(k) = open.col(k).stableNormalized();
  Rows order;
  std::vector<Index> pivots;
  while (!open.isZero(0)) {
    const Vector lean = product(open.cwiseProduct(open.cwiseAbs()), Vector::Ones(open.cols()));
    Index j = 0;
    if (!(lean.cwiseAbs().maxCoeff(&j) > 0)) break;
    for (Index k = 0; k < open.cols(); ++k) {
      if (shape.slopes(j, k) == 0 || open.col(k).isZero(0)) continue;
      open.col(k).setZero();
      if (shape.slopes(j, k) * lean[j] < 0) continue;
      order.insert(order.begin(), k);
      pivots.insert(pivots.begin(), j);
    }
  }
  shape.slopes = take_rows(shape.slopes.transpose(), order).transpose();
  shape.levels = take_rows(shape.levels, order);
  return pivots;
}

}  // namespace

CornerFit fit_corner(const Space& space, const std::vector<InputPlane>& faces, std::uint64_t key) {
  const Index d = space.dim();
  Polyhedron shape{space.image(product(Vector::LinSpaced(kTableKnots, -kTableReach, kTableReach),
                                       Matrix::Ones(1, d))),
                   Matrix(d, size_of(faces)), Vector(size_of(faces))};
  if (!(shape.inputs.cwiseAbs().maxCoeff() < 1e100)) return {};
  for (Index k = 0; k < shape.levels.size(); ++k) {
    shape.slopes.col(k) = faces[k].slope;
    shape.levels[k] = faces[k].level;
  }
  const std::vector<Index> pivots = pick_pivots(shape);
  if (pivots.empty()) return {};

  const LawPtr standard = isotropic_law(Vector::Zero(d), 1);
  CornerFit fit{std::make_shared<Cornered>(shape, pivots, standard)};
  for (int step = 0; step < kCornerFits; ++step) {
    Source source = Source::sobol(child_key(key, step), 0);
    const Matrix u = fit.law->sample(source, kCornerDraws);
    const Vector log_weight = standard->log_density_of(u) - fit.law->log_density_of(u);
    fit.log_mass = log_sum(log_weight) - std::log(static_cast<double>(kCornerDraws));
    if (!std::isfinite(fit.log_mass)) return {};
    const Vector weight = clip_weights(normalised_weights(log_weight), kCornerElite);
    MarginalFit marginals = fit_marginals({u, weight / weight.sum()});
    for (const Index j : pivots) {
      marginals.cells[j] = Cells(Vector());
      marginals.log_tilt[j] = Vector::Zero(1);
    }
    fit.law = std::make_shared<Cornered>(shape, pivots,
                                         PlainTilt(marginals.cells, marginals.log_tilt).law());
  }
  return fit;
}

}  // namespace convexis
