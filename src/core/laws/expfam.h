// The user's own exponential family, exp(theta' T(x) - A(theta)) h(x), through host functions.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// The record holds `theta`, .draw(n, seed, theta), .statistic(x), .log_base(x) and
// .log_partition(theta).
class Expfam final : public Law {
 public:
  explicit Expfam(Record record);

  Index dim() const override { return dim_; }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override { return record_; }
  bool calls_host() const override { return true; }

  const Vector& theta() const { return theta_; }
  // T(x), a row for each point.
  Matrix statistic(const MatrixView& x) const;
  // Not finite outside the family.
  double log_partition(const Vector& theta) const;

 private:
  Record record_;
  Index dim_;
  Vector theta_;
};

}  // namespace convexis
