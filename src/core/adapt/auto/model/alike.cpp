#include "core/adapt/auto/model/alike.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace convexis {
namespace {

// A cut by size also sorts the noise, which leaves the halves' means too far apart.
constexpr double kSortingCost = 1.5;
// A group's mean is kept if its square is this many times its variance.
constexpr double kGroupThreshold = 2;
// Fewer estimates gain nothing from groups.
constexpr Index kLeastGrouped = 8;

struct GroupCut {
  Rows order;
  Index size = 0;
  double gain = 0;
};

// Improves on `best`, if it can, by a cut between two neighbours in this order.
void try_cuts(const Matrix& estimate, const Matrix& precision, const Rows& order, bool is_sorted,
              GroupCut& best) {
  const Index m = size_of(order);
  Vector gain = Vector::Zero(m);
  for (Index f = 0; f < estimate.cols(); ++f) {
    double whole = 0;
    double mean = 0;
    for (const Index j : order) {
      whole += precision(j, f);
      mean += precision(j, f) * estimate(j, f);
    }
    mean /= whole;
    double part = 0;
    double excess = 0;
    for (Index k = 1; k < m; ++k) {
      const Index j = order[k - 1];
      part += precision(j, f);
      excess += precision(j, f) * (estimate(j, f) - mean);
      gain[k] += excess * excess * whole / (2 * part * std::max(whole - part, 1e-12 * whole));
    }
  }
  double log_ways = 0;
  Index size = 0;
  for (Index k = 1; k < m; ++k) {
    log_ways += std::log(static_cast<double>(m - k + 1) / static_cast<double>(k));
    const double cost = (is_sorted ? kSortingCost * log_ways : std::log(static_cast<double>(m))) +
                        1 + static_cast<double>(estimate.cols());
    if (!(gain[k] - cost > best.gain)) continue;
    best.gain = gain[k] - cost;
    size = k;
  }
  if (size > 0) best = {order, size, best.gain};
}

}  // namespace

std::vector<Rows> alike_groups(const Matrix& estimate, const Matrix& variance) {
  const Matrix precision = variance.cwiseInverse();
  std::vector<Rows> groups(1, Rows(estimate.rows()));
  std::iota(groups[0].begin(), groups[0].end(), 0);
  for (std::size_t g = 0; g < groups.size();) {
    const Rows members = groups[g];
    GroupCut best;
    try_cuts(estimate, precision, members, false, best);
    for (Index f = 0; f < estimate.cols(); ++f) {
      Rows order = largest_rows(take_rows(estimate.col(f), members), size_of(members));
      for (Index& j : order) j = members[j];
      try_cuts(estimate, precision, order, true, best);
    }
    if (best.size == 0) {
      ++g;
      continue;
    }
    groups[g] = Rows(best.order.begin(), best.order.begin() + best.size);
    groups.emplace_back(best.order.begin() + best.size, best.order.end());
    std::sort(groups[g].begin(), groups[g].end());
    std::sort(groups.back().begin(), groups.back().end());
  }
  return groups;
}

Vector shrink(const Vector& estimate, const Vector& variance, double& parameters) {
  const Eigen::ArrayXd z2 = (estimate.array().square() / variance.array()).max(1e-300);
  const auto d = static_cast<double>(estimate.size());
  double best = d;
  double threshold = 0;
  for (const double t : {0.25, 0.5, 1.0, 2.0, 4.0, 7.0, 2 * std::log(d) + 4}) {
    const double risk = (z2 > t).select(1 + (t * t + 2 * t) / z2, z2 - 1).sum();
    // The risk estimate is noisy, so the simpler model wins a near tie.
    if (risk < best + std::sqrt(2 * d) * t / (t + 3)) {
      best = std::min(best, risk);
      threshold = t;
    }
  }
  parameters += static_cast<double>((z2 > threshold).count());
  return estimate.array() * (1 - threshold / z2).max(0.0);
}

Vector denoise(const Vector& estimate, const Vector& variance, double& parameters) {
  if (estimate.size() < kLeastGrouped || !(variance.minCoeff() > 0) || !estimate.allFinite())
    return shrink(estimate, variance, parameters);
  Vector common(estimate.size());
  for (const Rows& group : alike_groups(estimate, variance)) {
    const Vector precision = take_rows(variance, group).cwiseInverse();
    const double mean = precision.dot(take_rows(estimate, group).col(0)) / precision.sum();
    const double z2 = mean * mean * precision.sum();
    parameters += z2 > kGroupThreshold ? 1 : 0;
    for (const Index j : group)
      common[j] = z2 > kGroupThreshold ? mean * (1 - kGroupThreshold / z2) : 0;
  }
  return common + shrink(estimate - common, variance, parameters);
}

}  // namespace convexis
