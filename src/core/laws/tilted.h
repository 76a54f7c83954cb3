// The standard normal law, with each coordinate tilted by a step function.
//
// In standardised space this stands for an exponential tilt within the nominal law's own family,
// which suits sums of skewed or discrete variables far better than a shifted normal does.
#pragma once

#include "core/laws/law.h"

namespace convexis {

// Where each coordinate's cells meet, and the probability of each cell under the standard normal.
// The first and last cell are unbounded.
struct Cells {
  explicit Cells(Vector inner_edges);
  Index size() const { return mass.size(); }
  Index find(double u) const;

  Vector edges;
  Vector mass;
};

// Coordinate j falls in cell c with probability in proportion to mass[c] exp(log_tilt[j][c]).
LawPtr tilted_law(std::vector<Cells> cells, std::vector<Vector> log_tilt);
LawPtr make_tilted(const Record& record);

}  // namespace convexis
