#include "core/laws/expfam.h"

#include <utility>

#include "core/laws/custom.h"
#include "core/support/linalg.h"

namespace convexis {

Expfam::Expfam(Record record)
    : record_(std::move(record)), dim_(record_["dim"].count()), theta_(record_["theta"].vector()) {}

void Expfam::draw(Source& source, MatrixSlot x) const {
  const Record drawn = record_[".draw"].call({x.rows(), host_seed(source.next_key()), theta_});
  if (drawn.matrix().rows() != x.rows() || drawn.matrix().cols() != dim_) {
    throw Error("An exponential family's sampler returned the wrong shape.");
  }
  x = drawn.matrix();
}

void Expfam::log_density(const MatrixView& x, VectorSlot out) const {
  const Vector log_base = record_[".log_base"].call({x}).vector();
  if (log_base.size() != x.rows()) {
    throw Error("An exponential family's `log_base` returned the wrong length.");
  }
  out = (product(statistic(x), theta_) + log_base).array() - log_partition(theta_);
  // A formula that fails outside the support is taken to mean a density of 0 there.
  out = (out.array() < kInf).select(out, -kInf);
}

Matrix Expfam::statistic(const MatrixView& x) const {
  const Record values = record_[".statistic"].call({x});
  if (values.matrix().size() != x.rows() * theta_.size()) {
    throw Error("An exponential family's `statistic` must have one column for each of `theta`.");
  }
  return Eigen::Map<const Matrix>(values.matrix().data(), x.rows(), theta_.size());
}

double Expfam::log_partition(const Vector& theta) const {
  return record_[".log_partition"].call({theta}).number();
}

}  // namespace convexis
