// The points at which the user's functions were called, with their values, for the user to read.
#pragma once

#include <vector>

#include "core/problem/pace.h"
#include "core/problem/problem.h"

namespace convexis {

// What one block adds to the log.
struct Receipt {
  // The points at which the function was called.
  Index calls = 0;
  // Those points and their raw values side by side, or empty if the log is closed.
  Matrix rows;
  // The points at which it failed.
  Matrix failed;

  static Receipt of(const Problem& problem, const Matrix& x, const Vector& log_base,
                    const Matrix& raw, bool with_rows);
};

// It counts every evaluation and failure, and keeps as many as memory allows. It closes after
// `fast_rows` unless the function is slow.
class EvaluationLog {
 public:
  static constexpr Index kMostFailedPoints = 1000;

  void set_fast_rows(Index rows) { fast_rows_ = rows; }
  bool is_open() const { return is_open_; }
  void add(Receipt receipt, const Pace& pace);

  Record save() const;
  void load(const Record& record);

 private:
  Index fast_rows_ = 0;
  bool is_open_ = true;
  std::vector<Matrix> parts_;
  Index kept_ = 0;
  Index calls_ = 0;
  Index failures_ = 0;
  Matrix failed_;
};

}  // namespace convexis
