#include "core/adapt/auto/model/thinning.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// The sum is counted in steps of this fraction of its standard deviation under the tilt.
constexpr double kStepsPerSd = 60;
// And is told apart within this many standard deviations of its mean.
constexpr double kThinnedReach = 5;
// About how many candidates a kept draw may cost.
constexpr double kMostPerKept = 12;
// The greatest share of the kept draws that goes to sums lower than any seen.
constexpr double kMostSpare = 0.25;
constexpr double kLowSumGuard = 2;
// What one such sum may have of that. It then reaches about half a standard deviation down.
constexpr double kSpareStep = 2 / kStepsPerSd;

// Running sums over windows of 2 * reach + 1.
Vector smooth(const Vector& x, Index reach) {
  Vector out(x.size());
  for (Index k = 0; k < x.size(); ++k) {
    const Index from = std::max<Index>(0, k - reach);
    out[k] = x.segment(from, std::min(x.size(), k + reach + 1) - from).sum();
  }
  return out;
}

}  // namespace

PlainTilt::PlainTilt(std::vector<Cells> cells, std::vector<Vector> log_tilt)
    : cells_(std::move(cells)), log_tilt_(std::move(log_tilt)) {
  for (std::size_t j = 0; j < cells_.size(); ++j) {
    const Vector share = normalised_weights(log_of(cells_[j].mass) + log_tilt_[j]);
    const double own = share.dot(log_tilt_[j]);
    mean_ += own - log_tilt_[j].minCoeff();
    variance_ += share.dot((log_tilt_[j].array() - own).square().matrix());
  }
  spacing_ = std::max(std::sqrt(variance_), 1e-6) / kStepsPerSd;
  plain_ = std::make_shared<Tilted>(cells_, log_tilt_, spacing_, Vector());
}

// The variance is least if each sum is kept in proportion to the root of the weights' second
// moment, given that sum.
LawPtr PlainTilt::thinned(const WeightedSample& sample) const {
  const Matrix& u = sample.u;
  const Vector& weight = sample.weight;
  const double middle = mean_ / spacing_;
  if (u.rows() == 0 || !(variance_ > 1e-6 && middle < 1e9)) return plain_;

  const auto first = static_cast<Index>(std::max(middle - kThinnedReach * kStepsPerSd, 0.0));
  const auto size = static_cast<Index>(middle + kThinnedReach * kStepsPerSd) - first;
  Vector seen = Vector::Zero(size);
  auto [log_plain, sums] = plain_->read(u);
  for (Index& sum : sums) sum = std::clamp<Index>(sum - first, 0, size - 1);
  for (Index i = 0; i < weight.size(); ++i) seen[sums[i]] += weight[i];
  const Vector place = Vector::LinSpaced(size, 0, static_cast<double>(size - 1));
  const double sd = std::sqrt(seen.dot((place.array() - seen.dot(place)).square().matrix()));
  if (sd > 0.6 * kStepsPerSd) return plain_;
  const Index reach = std::lround(sd * std::pow(effective_size(weight), -0.3));
  const Vector law = plain_->law_of_sum(first, size);
  const Vector log_ratio = sample.log_density - log_plain;
  const Vector square = normalised_weights(log_of(weight) + log_ratio);
  Vector second = Vector::Zero(size);
  for (Index i = 0; i < square.size(); ++i) second[sums[i]] += square[i];
  const auto ratio_over = [&](Index window) -> Vector {
    const Vector root =
        smooth(second, window).cwiseQuotient(smooth(law, window).cwiseMax(1e-12)).cwiseSqrt();
    return root / std::max(law.dot(root), 1e-12);
  };
  // The wider window and the constant keep some draws at every sum.
  Vector wanted = (ratio_over(reach) + 0.1 * ratio_over(6 * reach + 2)).array() + 0.02;
  // The more the hits' sums vary, the likelier is one far below the rest.
  wanted.head(std::lround(seen.dot(place))).array() += kLowSumGuard * std::pow(sd / kStepsPerSd, 2);
  const double most = (law.array() > 1e-3 / kStepsPerSd).select(wanted, 1.0).maxCoeff();
  Vector keep = (wanted / std::min(kMostPerKept, most)).cwiseMin(1.0);
  // A hit with a lower sum than any yet seen would have the greatest weight of all.
  double spare = law.dot(keep) * std::min(2 / std::sqrt(effective_size(weight)), kMostSpare);
  Index lowest = 0;
  for (double below = seen[0]; below < 0.5 / effective_size(weight) && lowest + 1 < size;)
    below += seen[++lowest];
  const double rate = keep.maxCoeff();
  for (Index k = lowest; k >= 0 && spare > 0; --k) {
    const double more = std::min(rate - keep[k], kSpareStep * spare / std::max(law[k], 1e-300));
    keep[k] += more;
    spare -= more * law[k];
  }
  if (law.dot(keep) < 0.02) return plain_;
  return std::make_shared<Tilted>(cells_, log_tilt_, spacing_, keep, first);
}

}  // namespace convexis
