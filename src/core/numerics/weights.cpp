#include "core/numerics/weights.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/random/source.h"
#include "core/support/linalg.h"

namespace convexis {

Vector normalised_weights(const VectorView& log_weight) {
  return exp_of(log_weight, log_sum(log_weight));
}

double effective_size(const VectorView& weight) {
  const double top = weight.size() == 0 ? 0 : weight.maxCoeff();
  if (!(top > 1e-300)) return 0;
  const double sum = weight.sum() / top;
  return sum * sum / (weight * (1 / top)).squaredNorm();
}

Vector clip_weights(Vector weight, Index least) {
  if (least < 2 || effective_size(weight) >= static_cast<double>(least)) return weight;
  std::vector<double> sorted(weight.data(), weight.data() + weight.size());
  const Index count = std::min(least, (weight.array() > 1e-300).count());
  if (count == 0) return weight;
  std::partial_sort(sorted.begin(), sorted.begin() + count, sorted.end(), std::greater<>());
  Index low = 0;
  for (Index high = count - 1; low < high;) {
    const Index middle = (low + high) / 2;
    if (effective_size(weight.cwiseMin(sorted[middle])) >= static_cast<double>(least)) {
      high = middle;
    } else {
      low = middle + 1;
    }
  }
  return weight.cwiseMin(sorted[low]) / sorted[low];
}

Vector clip_log_weights(const VectorView& log_weight, Index least) {
  const Vector weight = normalised_weights(log_weight);
  if (effective_size(weight) >= static_cast<double>(least)) return weight;
  return normalised_weights(
      log_weight.cwiseMin(log_weight[largest_rows(log_weight, least).back()]));
}

Vector log_add_each(const VectorView& a, const VectorView& b) {
  const Vector top = a.cwiseMax(b);
  const Vector gap = a.cwiseMin(b) - top.cwiseMax(-1e300);
  return top + log_of((1 + exp_of(gap).array()).matrix());
}

std::vector<Index> systematic_counts(const VectorView& expected, std::uint64_t key) {
  std::vector<Index> counts(expected.size());
  double position = Source::independent(key).next_uniform();
  for (Index i = 0; i < expected.size(); ++i) {
    position += expected[i];
    counts[i] = position >= 1 ? static_cast<Index>(position) : 0;
    position -= static_cast<double>(counts[i]);
  }
  return counts;
}

Rows systematic_rows(const VectorView& chance, std::uint64_t key) {
  const std::vector<Index> counts = systematic_counts(chance, key);
  return rows_where(chance.size(), [&](Index i) { return counts[i] > 0; });
}

Rows systematic_rows(const VectorView& chance, Index count, std::uint64_t key) {
  Rows rows = systematic_rows(chance, key);
  for (Index i = chance.size() - 1; size_of(rows) < count; --i) {
    if (std::find(rows.begin(), rows.end(), i) == rows.end()) rows.push_back(i);
  }
  rows.resize(count);
  return rows;
}

}  // namespace convexis
