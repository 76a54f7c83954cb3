#include "core/adapt/auto/model/point_ramps.h"

#include "core/adapt/auto/model/shift_fit.h"
#include "core/laws/ramps.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr double kRampPoints = 48;
// Each ramp adds unit variance, so the points are first drawn together by most of that. They keep
// at least the second share of their own.
constexpr double kVarianceTaken = 0.7;
constexpr double kLeastVarianceKept = 0.2;
// A hit lies about this far beyond the edge, whose direction it shows only roughly.
constexpr double kPointDepth = 0.3;
constexpr double kPointSteepness = 1.3;

}  // namespace

LawPtr ramps_at_points(const WeightedSample& sample, std::uint64_t key) {
  // Square roots keep one heavy point from taking every ramp.
  const Vector root = sample.weight.cwiseSqrt();
  const Vector expected = root * (kRampPoints / root.sum());
  const Rows rows = systematic_rows(expected.cwiseMin(1.0), key);

  const Vector steady = steady_weights(sample.weight);
  const Vector mean = cross(sample.u, steady);
  const Spectrum axes = spectrum(gram(scale_rows(minus_row(sample.u, mean), steady.cwiseSqrt())));
  const Vector kept =
      (1 - kVarianceTaken / axes.values.array().max(kVarianceTaken)).max(kLeastVarianceKept).sqrt();
  const Matrix centres = plus_row(
      product(minus_row(take_rows(sample.u, rows), mean), recompose(axes.vectors, kept)), mean);
  const Vector length = squared_row_norms(centres).cwiseSqrt();
  return std::make_shared<Ramps>(directions_of(centres.transpose()), length.array() - kPointDepth,
                                 kPointSteepness * length, take_rows(expected, rows).cwiseMax(1.0));
}

}  // namespace convexis
