// What is integrated: the user's functions, and the terms whose means answer the question.
#pragma once

#include <vector>

#include "core/laws/space.h"
#include "core/problem/integrand.h"

namespace convexis {

// Which terms a stage averages. Each is multiplied by the importance weight.
//
//   mean        f_k - offset_k for each output, then for each of the user's control variates,
//               and then 1 if there are any of those
//   tail        1(event k) - offset_k for each of Problem::events()
//   quantile    1(score >= threshold) for each threshold, then max(score - offset_k, 0) for each k
//   posterior   1, then f_k - offset_k for each output
struct Terms {
  Vector offset;      // empty means 0
  Vector thresholds;  // for a quantile, in increasing order
  // For each of several quantiles, a row with the numbers of the first and the last threshold that
  // it is read from. Empty for one quantile, which has them all.
  Matrix windows = {};
  // How many of the first thresholds are nearly always reached, and have 1 taken off their terms.
  Index centred = 0;

  Record save() const;
  static Terms load(const Record& record);
};

// Ends the message of a failure that `failed_value` would let a run go past.
inline constexpr const char* kFailedValueHint =
    "\nTo go on past failed runs, give them a value with `control = ais_control(failed_value = )`.";

struct Problem {
  enum class Kind { kMean, kTail, kQuantile, kPosterior };

  // `second` is a posterior's f, or the user's control variates. It may be null, and so may the
  // `gradient` of a posterior's log density.
  Problem(const Record& record, IntegrandPtr first, IntegrandPtr second,
          IntegrandPtr gradient = nullptr);

  Kind kind;
  IntegrandPtr first;
  IntegrandPtr second;
  IntegrandPtr gradient;
  // Null for an integral or a posterior.
  LawPtr nominal;
  Box box;
  // Whether the nominal law puts mass on points, so that no density can stand in for it.
  bool discrete;
  // Points to start a search from, in rows.
  Matrix start;
  // Draws from a posterior's prior, in rows, or none.
  Matrix scatter;
  // The coordinates that the user says are nearly normal given the others.
  std::vector<Index> latent;
  // What-if laws. The nominal law is then their equal mixture, and each output carries a ratio.
  std::vector<LawPtr> scenarios;
  // Scores are multiplied by -1 for a lower tail, and so are the thresholds. So is an integrand
  // whose limits are reversed.
  double sign = 1;
  // For a tail: one for each column of a system, or any number for a score of one column.
  Vector thresholds;
  // The tail probability of each quantile.
  Vector probabilities;
  Vector control_means;
  // A log density at or below this stands for -Inf.
  double log_floor;
  // What each output of `first` is taken to be where it fails or is NaN. Empty if that is an error.
  Vector failed_value;

  Index dim() const { return box.lower.size(); }
  bool has_score() const { return kind == Kind::kTail || kind == Kind::kQuantile; }
  bool is_posterior() const { return kind == Kind::kPosterior; }
  // Whether the score has a column for each of several failure modes.
  bool is_system() const { return kind == Kind::kTail && first->outputs() > 1; }
  // How many events or quantiles are asked for. A system's events are any mode, and then each.
  Index events() const;
  // The number of columns of `values` below, not counting control variates.
  Index outputs() const;
  // The log of the measure of the whole space, which may be infinite.
  double log_mass() const;
  bool functions_call_host() const;
  bool has_failed_value() const { return failed_value.size() > 0; }

  // The raw results of the user's functions side by side. Rows whose log_base is -Inf hold 0.
  Matrix evaluate(const MatrixView& x, const VectorView& log_base, const Call& call) const;
  Index raw_columns() const { return first->outputs() + (second ? second->outputs() : 0); }
  // The rows of raw results in which `first` failed or gave NaN.
  std::vector<Index> failed_rows(const Matrix& raw) const;
  // Raw results with `failed_value` in place of each NaN of `first`.
  Matrix with_failed_value(Matrix raw) const;
  // The rows of raw results that hold no usable number.
  std::vector<Index> undefined_rows(const Matrix& raw) const;
  [[noreturn]] void refuse(const Matrix& raw, const MatrixView& x, Index row) const;
  // Turns raw results into values: outputs, or a signed score. A posterior's log density goes into
  // log_base.
  Matrix values(Matrix raw, const MatrixView& x, VectorSlot log_base) const;
  // For a tail: a column for each event, with 1 where it happens.
  Matrix indicators(const Matrix& values) const;
  Matrix terms(const Terms& which, const Matrix& values) const;
};

}  // namespace convexis
