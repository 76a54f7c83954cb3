// Counts the sorted values below x in about constant time, by a table over equal intervals.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "core/support/types.h"

namespace convexis {

class Locator {
 public:
  // It takes up to 255 values.
  explicit Locator(const Vector& sorted = {});

  // Calls visit(i, count) with the count for x[i], for each i below n. NaN has a count of 0.
  template <class Visit>
  void each(const double* x, Index n, Visit visit) const {
    if (is_crowded_)
      scan<true>(x, n, visit);
    else
      scan<false>(x, n, visit);
  }

 private:
  template <bool kIsCrowded, class Visit>
  void scan(const double* x, Index n, Visit visit) const {
    // The compiler cannot tell that `visit` leaves the members alone.
    const double* const values = bounded_.data();
    const std::uint8_t* const table = table_.data();
    const double first = first_;
    const double rate = rate_;
    const auto last = static_cast<double>(table_.size() - 1);
    for (Index i = 0; i < n; ++i) {
      const double at = x[i];
      const double place = std::min(last, std::max(0.0, (at - first) * rate));
      Index count = table[static_cast<Index>(place)];
      count += values[count] < at ? 1 : 0;
      while (kIsCrowded && values[count] < at) ++count;
      visit(i, count);
    }
  }

  // The values, and then infinity.
  Vector bounded_;
  double first_ = 0;
  double rate_ = 0;
  std::vector<std::uint8_t> table_;
  // Whether any interval holds more than one value.
  bool is_crowded_ = false;
};

}  // namespace convexis
