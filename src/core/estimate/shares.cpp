#include "core/estimate/shares.h"

#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr Index kShareGroups = 32;

}  // namespace

void RegionSums::add(Index replicate, const Vector& log_sums) {
  if (!empty() && log_sums.size() != log_sums_.cols())
    throw Error("The saved fit is damaged: its regions differ in number.");
  const Index group = replicate % kShareGroups;
  while (log_sums_.rows() <= group)
    append_rows(log_sums_, Matrix::Constant(1, log_sums.size(), -kInf));
  for (Index k = 0; k < log_sums.size(); ++k)
    log_sums_(group, k) = log_add(log_sums_(group, k), log_sums[k]);
}

RegionSums::Shares RegionSums::shares() const {
  const Index groups = log_sums_.rows();
  const double top = log_sums_.maxCoeff();
  Matrix sums(groups, log_sums_.cols());
  for (Index k = 0; k < sums.cols(); ++k) sums.col(k) = exp_of(log_sums_.col(k), top);
  sums /= sums.sum();
  const Vector totals = product(sums, Vector::Ones(sums.cols()));
  const Vector share = cross(sums, Vector::Ones(groups));
  const Matrix deviations = sums - product(totals, share.transpose());
  const double inflation = static_cast<double>(groups) / static_cast<double>(groups - 1);
  return {share, (inflation * squared_row_norms(deviations.transpose())).cwiseSqrt()};
}

RegionSums RegionSums::load(const Record& record) {
  RegionSums out;
  out.log_sums_ = record.matrix();
  return out;
}

}  // namespace convexis
