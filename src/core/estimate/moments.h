// The running mean and scatter of weighted terms, and of control variates beside them.
#pragma once

#include "core/support/record.h"

namespace convexis {

// The first log_scale.size() columns are terms, each held in units of exp(log_scale), so that
// neither 1e-500 nor its square underflows. A term that has only been 0 has a log scale of -Inf.
struct Moments {
  double n = 0;
  Vector log_scale;
  Vector mean;
  // The sum of products of deviations from the mean. Empty if only means are kept. For
  // hundreds of terms it may be narrow: its columns are then the diagonal, and those of the first
  // term and of each control variate.
  Matrix scatter;
  // The same about each stratum's own mean, scaled to be unbiased for n times the variance.
  // Empty unless asked for.
  Matrix within;
  // The sum of each term's absolute values.
  Vector absolute;

  Index terms() const { return log_scale.size(); }
  // Centres `rows` in place.
  static Moments of(MatrixSlot rows, const Vector& log_scale);
  static Moments narrow_of(MatrixSlot rows, const Vector& log_scale);
  bool is_narrow() const { return scatter.rows() > scatter.cols(); }
  // A narrow scatter is filled in as if the terms were related only through the first.
  Matrix whole_scatter() const;
  // Chan, Golub and LeVeque's (1983) update.
  void merge(Moments other);
  // Changes to units that are no smaller.
  void rescale(const Vector& new_log_scale);
  Moments means_only() const;
  Moments terms_only() const;
  // (sum |y|)^2 / sum y^2 for each term.
  Vector effective_sizes() const;
  // The sum of each term's squares.
  Vector squares() const;

  Record save() const;
  static Moments load(const Record& record);
};

// Multiplies each column of `terms` by exp(log_weight), and scales it to a largest size of 1.
// Returns the log of each scale.
Vector weigh_terms(const VectorView& log_weight, MatrixSlot terms);

}  // namespace convexis
