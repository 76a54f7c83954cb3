// The standard normal law, with each coordinate tilted by a step function.
//
// In standardised space this stands for an exponential tilt within the nominal law's own family,
// which suits sums of skewed or discrete variables far better than a shifted normal does.
#pragma once

#include <algorithm>
#include <vector>

#include "core/laws/law.h"

namespace convexis {

// Counts the sorted values below x in about constant time, by a table over equal intervals.
class Locator {
 public:
  explicit Locator(const Vector& sorted = {});
  Index operator()(double x) const {
    const double place = std::min(std::max((x - first_) * rate_, 0.0), kLast);
    Index count = table_[static_cast<std::size_t>(place)];
    count += bounded_[count] < x ? 1 : 0;
    while (bounded_[count] < x) ++count;
    return count;
  }

 private:
  static constexpr double kLast = 511;
  Vector bounded_;
  double first_ = 0;
  double rate_ = 0;
  std::vector<std::uint8_t> table_;
};

// Where each coordinate's cells meet, and the probability of each cell under the standard normal.
// The first and last cell are unbounded.
struct Cells {
  explicit Cells(Vector inner_edges);
  Index size() const { return mass.size(); }

  Vector edges;
  Vector mass;
  Locator find;
};

// Coordinate j falls in cell c with probability in proportion to mass[c] exp(log_tilt[j][c]).
LawPtr tilted_law(std::vector<Cells> cells, std::vector<Vector> log_tilt);
LawPtr make_tilted(const Record& record);

}  // namespace convexis
