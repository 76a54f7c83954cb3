#include "core/adapt/auto/pool.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/support/linalg.h"

namespace convexis {

void Pool::add(const Draws& draws, const Rows& rows, const LawPtr& proposal, Index count) {
  const double log_size = std::log(static_cast<double>(count));
  if (size() > 0)
    log_count = log_add_each(log_count, proposal->log_density_of(u).array() + log_size);
  if (!rows.empty()) {
    const Matrix fresh = take_rows(draws.u, rows);
    Vector fresh_count = take_rows(draws.log_q, rows).array() + log_size;
    for (const auto& [law, log_earlier] : stages_) {
      fresh_count = log_add_each(fresh_count, law->log_density_of(fresh).array() + log_earlier);
    }
    append_rows(u, fresh);
    append_rows(values, take_rows(draws.values, rows));
    append_rows(log_base, take_rows(draws.log_base, rows));
    append_rows(log_count, fresh_count);
  }
  stages_.emplace_back(proposal, log_size);
  drawn_ += count;
}

void Pool::keep(const Rows& rows) {
  if (size_of(rows) == size()) return;
  u = take_rows(u, rows);
  values = take_rows(values, rows);
  log_base = take_rows(log_base, rows);
  log_count = take_rows(log_count, rows);
}

Sample thin_pool(const Pool& pool, const Vector& log_target, Index size, std::uint64_t key) {
  const Vector log_weight = log_target - pool.log_count;
  const double log_total = log_sum(log_weight);
  Sample out;
  if (!std::isfinite(log_total)) return out;
  // The floor keeps the order of points whose weights would underflow, which clipping relies on.
  const Vector relative = log_weight.array() - log_total;
  const Vector weight = exp_of(
      (relative.array() < -300)
          .select(-300 - log_of((-relative.array() - 299).max(1.0).matrix()).array(), relative));
  Vector chance = (weight.array() > 0).cast<double>();
  if (chance.sum() > static_cast<double>(size)) {
    // However unequal the weights, the heaviest eighth of the sample is certain to be kept.
    const Vector root = clip_weights(weight.cwiseSqrt(), size / 8);
    chance = root * (static_cast<double>(size) / root.sum());
    chance = (chance * (static_cast<double>(size) / chance.cwiseMin(1.0).sum())).cwiseMin(1.0);
  }
  double position = Source::independent(key).next_uniform();
  out.rows = rows_where(pool.size(), [&](Index i) {
    position += chance[i];
    const bool taken = position >= 1;
    position -= taken ? 1 : 0;
    return taken;
  });
  out.u = take_rows(pool.u, out.rows);
  out.weight = take_rows(weight, out.rows).cwiseQuotient(take_rows(chance, out.rows));
  out.weight /= out.weight.sum();
  out.log_density = take_rows(log_target, out.rows).array() - log_total;
  return out;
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

Vector log_add_each(const VectorView& a, const VectorView& b) {
  const Vector top = a.cwiseMax(b);
  const Vector gap = a.cwiseMin(b) - top.cwiseMax(-1e300);
  return top + log_of((1 + exp_of(gap).array()).matrix());
}

}  // namespace convexis
