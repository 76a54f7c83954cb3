// What is kept of the draws in order to judge an estimate.
#pragma once

#include <vector>

#include "core/support/record.h"

namespace convexis {

struct Checks {
  // The Pareto fit reads this many of a term's largest values, and one more as its threshold.
  static constexpr Index kTail = 1000;

  // For each term: how many were not 0, and the logs of the largest sizes, in no order.
  Vector hits;
  std::vector<std::vector<double>> tails;
  // A size at or below its term's floor is known not to be among the largest.
  Vector log_floor;
  // For each term g w, the log of the sum of g^2 w, which estimates plain Monte Carlo's variance.
  Vector log_plain;
  // The log of the summed weights of the draws at which any term is not 0.
  double log_support = -kInf;
  // Draws so far out that the function's lack of a value there was passed over, and their weight.
  double undefined = 0;
  double log_undefined = -kInf;
  // Those draws themselves, in rows, if the stage is audited.
  Matrix undefined_points;
  // For each term, the log of its absolute sum over the draws where it or x all but overflows.
  Vector log_brink;
  // Draws that took the problem's `failed_value`, and the log of their summed weights.
  double failed = 0;
  double log_failed = -kInf;
  // Whether the tails are those of corrections to a forecast, and not of the terms themselves.
  bool is_corrected = false;

  // `weighted` is `terms` after weigh_terms(). `known_floor` may be empty. If `corrected` is not
  // null, it is what the estimate averages in place of `weighted`, on the same scale.
  void observe(const Matrix& terms, const Matrix& weighted, const Vector& log_scale,
               const VectorView& log_weight, const Vector& known_floor,
               const Matrix* corrected = nullptr);
  // Sets `log_brink`, after observe().
  void observe_brink(const Matrix& x, const Matrix& terms, const Matrix& weighted,
                     const Vector& log_scale);
  // `log_factor` multiplies the other's terms, for a stage that counts for more or less.
  void merge(const Checks& other, double log_factor = 0);
  // The logs of a term's largest sizes, at most kTail + 1 of them, in increasing order.
  std::vector<double> largest(Index term) const;

  Record save() const;
  static Checks load(const Record& record);
};

// The shape of the generalised Pareto tail of n values, from the logs of the largest in increasing
// order: Zhang and Stephens's (2009) estimate with the prior of Vehtari et al. (2024). NaN if the
// tail is too short or constant.
double pareto_shape(const std::vector<double>& log_largest, double n);

}  // namespace convexis
