#include "core/adapt/auto/design/periodic_design.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/design/final_design.h"
#include "core/laws/logistic_product.h"
#include "core/laws/wedge.h"
#include "core/random/lattice.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A lattice begins to pay at about this many points along each axis.
constexpr double kLeastPointsPerAxis = 4.5;
// On a line, the replicates' errors at a jump take only two values, and may all take the same one.
// Several laws put it in several places among their points.
constexpr Index kLawsOnLine = 4;
constexpr double kWidthStep = 1.07;
// Under the balance heuristic, a law's terms would not vanish where its tail meets another's bulk.
constexpr double kSharingPower = 4;
// With so many points along each axis, one law can resolve several regions.
constexpr double kPointsToSpan = 200;
// A longer run has more lattices, so that it has an error bar early on.
constexpr Index kLongestLattice = 65536;

// In standard deviations. A wider law makes the terms smoother, but leaves fewer points in the
// bulk.
double logistic_scale(double points_per_axis) {
  return std::min(0.75 + 0.3 * std::log(points_per_axis), 1.5);
}

Components members_of(const Model& model, const Partition& partition, Index region) {
  Components out;
  for (Index k = 0; k < size_of(model.components); ++k) {
    if (!partition.mixture || partition.region[k] == region) out.push_back(model.components[k]);
  }
  return out;
}

}  // namespace

Index lattice_size(Index n, Index replicates) {
  Index size = 1;
  while (size < kLongestLattice && 2 * size * replicates <= n) size *= 2;
  return size;
}

void lay_out_lattices(Stage& stage, const std::vector<LawPtr>& laws, Index n, Index replicates) {
  Index each = lattice_size(n / size_of(laws), replicates);
  for (stage.lattice = 1; each * size_of(laws) > kLargestUnit && each > 1; each /= 2)
    stage.lattice *= 2;
  stage.stratify(laws, std::vector<Index>(laws.size(), each));
  stage.sobol = true;
  stage.replicates = replicates;
  if (laws.size() > 1) stage.power = kSharingPower;
}

std::vector<LawPtr> periodic_laws(const Knowledge& known, const Model& model,
                                  const RegionMap& regions, Index size, std::uint64_t key) {
  const Index d = known.dim();
  const Index copies = d == 1 ? kLawsOnLine : 1;
  const auto points_for = [&](Index laws) {
    return std::pow(static_cast<double>(size) / static_cast<double>(copies * laws),
                    1 / static_cast<double>(d));
  };
  const Partition partition = points_for(1) < kPointsToSpan ? regions.partition : Partition();
  const Index count = partition.size();
  const double points_per_axis = points_for(count);
  if (known.has_jump() || known.loses_digits || model.components.empty() ||
      d > kLatticeCoordinates || known.frame.space->passive_dim() > 0 ||
      points_per_axis < kLeastPointsPerAxis)
    return {};

  // A jump or a kink along an axis would meet the points as it does on a line.
  Matrix turn(d, d);
  Source::independent(key).normal(turn);
  turn = orthonormal_axes(turn);
  std::vector<LawPtr> out;
  for (Index region = 0; region < count; ++region) {
    const EllipticalPtr whole = envelope(members_of(model, partition, region));
    const Matrix factor = product(whole->shape()->factor(), turn);
    double scale = whole->stretch() * logistic_scale(points_per_axis);
    for (Index copy = 0; copy < copies; ++copy, scale *= kWidthStep) {
      out.push_back(warped_law(std::make_shared<LogisticProduct>(whole->location(), scale * factor),
                               model.warp));
    }
  }
  return out;
}

}  // namespace convexis
