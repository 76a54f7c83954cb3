#include "core/sample/partition.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

Index Partition::size() const {
  return region.empty() ? 1 : *std::max_element(region.begin(), region.end()) + 1;
}

std::vector<Index> Partition::regions_of(const MatrixView& u) const {
  std::vector<Index> out(u.rows(), 0);
  if (!mixture || u.rows() == 0) return out;
  Matrix log_density(u.rows(), mixture->size());
  mixture->component_log_densities(u, log_density);
  Vector best = Vector::Constant(u.rows(), -kInf);
  for (Index j = 0; j < mixture->size(); ++j) {
    const double log_weight = std::log(mixture->weights()[j]);
    for (Index i = 0; i < u.rows(); ++i) {
      const double own = log_density(i, j) + log_weight;
      out[i] = own > best[i] ? region[j] : out[i];
      best[i] = own > best[i] ? own : best[i];
    }
  }
  return out;
}

Vector Partition::log_sums(const MatrixView& u, const Vector& log_size) const {
  Vector sums = Vector::Zero(size());
  const double top = log_size.maxCoeff();
  if (!std::isfinite(top)) return log_of(sums);
  const Vector sizes = exp_of(log_size, top);
  const std::vector<Index> regions = regions_of(u);
  for (Index i = 0; i < sizes.size(); ++i) sums[regions[i]] += sizes[i];
  return log_of(sums).array() + top;
}

Vector log_sums_by_mode(const std::vector<Partition>& modes, const MatrixView& u,
                        const MatrixView& failures, const Vector& log_size) {
  if (failures.cols() != size_of(modes))
    throw Error("The saved fit is damaged: its failure modes differ in number.");
  const Vector log_each = log_size - log_of(product(failures, Vector::Ones(failures.cols())));
  Vector out;
  for (Index k = 0; k < failures.cols(); ++k) {
    const Rows rows = rows_where(u.rows(), [&](Index i) { return failures(i, k) != 0; });
    append_rows(out, rows.empty()
                         ? Vector::Constant(modes[k].size(), -kInf)
                         : modes[k].log_sums(take_rows(u, rows), take_rows(log_each, rows)));
  }
  return out;
}

Record Partition::save() const {
  if (!mixture) return {};
  return Record()
      .set("mixture", mixture->describe())
      .set("region", std::vector<double>(region.begin(), region.end()));
}

Partition Partition::load(const Record& record) {
  if (record.is_null()) return {};
  Partition out{make_mixture(record["mixture"]), {}};
  const Vector numbers = record["region"].vector();
  const auto count = static_cast<double>(out.mixture->size());
  if (numbers.size() != out.mixture->size() ||
      !(numbers.minCoeff() >= 0 && numbers.maxCoeff() < count))
    throw Error("The saved fit is damaged: its regions are not consistent.");
  for (Index j = 0; j < numbers.size(); ++j) out.region.push_back(static_cast<Index>(numbers[j]));
  return out;
}

}  // namespace convexis
