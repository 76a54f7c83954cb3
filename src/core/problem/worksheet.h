// The evaluation of a block's points, in calls small enough that a stop loses no finished one.
#pragma once

#include "core/problem/pace.h"
#include "core/problem/problem.h"

namespace convexis {

struct Worksheet {
  // The values of `state`. R/ais_evaluations.R reads them too.
  static constexpr double kOpen = 0;
  static constexpr double kFirstDone = 1;
  static constexpr double kDone = 2;
  static constexpr double kNotNeeded = 3;

  Worksheet() = default;
  // Rows whose log_base is -Inf need no value, and hold 0.
  Worksheet(const VectorView& log_base, Index columns);

  // The results of the user's functions side by side, or the gradient. NaN where not yet known.
  Matrix raw;
  // How far each row has come.
  Vector state;

  bool is_complete() const { return state.size() == 0 || state.minCoeff() >= kDone; }
  // The rows at which a function has been called.
  Index paid() const;
  // Opens the rows that have no usable value, unless the problem has one for their failure.
  void reopen_undefined(const Problem& problem);

  // Adds its fields to a record, and reads them from one.
  Record save_into(Record record) const;
  static Worksheet load(const Record& record);
};

// How a worksheet is filled in. `pace` and `on_progress` may be empty.
struct Filling {
  bool is_gradient = false;
  Pace* pace = nullptr;
  // Called whenever more rows are finished.
  std::function<void()> on_progress = {};
};

// Evaluates the rows that are not done. If it throws, `sheet` holds all that were finished.
void fill_in(Worksheet& sheet, const Problem& problem, const MatrixView& x, const Call& call,
             const Filling& filling = {});

}  // namespace convexis
