// The array types and the error type of the core.
#pragma once

#include <limits>
#include <stdexcept>

#include "core/support/eigen.h"

namespace convexis {

using Index = Eigen::Index;
// Points are rows, so that each coordinate of a block is contiguous, as in R.
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
// Views that also bind to a run of rows or columns, without a copy.
using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;
using MatrixSlot = Eigen::Ref<Matrix>;
using VectorSlot = Eigen::Ref<Vector>;

inline constexpr double kInf = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
// The least positive double that has all its digits.
inline constexpr double kTiny = std::numeric_limits<double>::min();
inline constexpr double kHuge = std::numeric_limits<double>::max();
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLogTwoPi = 1.83787706640934548356;

// A fault that the user can mend. The message names the cause, and reaches R as a convexis_error.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace convexis
