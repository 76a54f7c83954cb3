#include "core/adapt/auto/pool/pool.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"

namespace convexis {

void Pool::add(const Draws& draws, const Rows& rows, const LawPtr& proposal, Index count) {
  const double log_size = std::log(static_cast<double>(count));
  if (size() > 0)
    log_count = log_add_each(log_count, proposal->log_density_of(u).array() + log_size);
  if (!rows.empty()) {
    const Matrix fresh = take_rows(draws.u, rows);
    const Vector fresh_count =
        log_add_each(log_count_at(fresh), take_rows(draws.log_q, rows).array() + log_size);
    append_rows(u, fresh);
    append_rows(values, take_rows(draws.values, rows));
    append_rows(log_base, take_rows(draws.log_base, rows));
    append_rows(log_count, fresh_count);
  }
  stages_.emplace_back(proposal, log_size);
  drawn_ += count;
  // A draw whose density has overflowed has no weight.
  if (!std::isfinite(log_count.sum()))
    keep(rows_where(size(), [this](Index i) { return std::isfinite(log_count[i]); }));
}

Vector Pool::log_count_at(const Matrix& points) const {
  Vector out = Vector::Constant(points.rows(), -kInf);
  for (const auto& [law, log_size] : stages_)
    out = log_add_each(out, law->log_density_of(points).array() + log_size);
  return out;
}

void Pool::keep(const Rows& rows) {
  if (size_of(rows) == size()) return;
  u = take_rows(u, rows);
  values = take_rows(values, rows);
  log_base = take_rows(log_base, rows);
  log_count = take_rows(log_count, rows);
}

WeightedSample thin_pool(const Pool& pool, const Vector& log_target, Index size,
                         std::uint64_t key) {
  const Vector log_weight = log_target - pool.log_count;
  const double log_total = log_sum(log_weight);
  WeightedSample out;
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
  out.rows = systematic_rows(chance, key);
  out.u = take_rows(pool.u, out.rows);
  out.weight = take_rows(weight, out.rows).cwiseQuotient(take_rows(chance, out.rows));
  out.weight /= out.weight.sum();
  out.log_density = take_rows(log_target, out.rows).array() - log_total;
  return out;
}

}  // namespace convexis
