// The standard normal law, with each coordinate tilted by a step function.
//
// In standardised space this stands for an exponential tilt within the nominal law's own family,
// which suits sums of skewed or discrete variables far better than a shifted normal does. A tilt
// spreads the sum much more widely than a tail event does, so draws may also be thinned by their
// sum. That changes the law of the sum, and leaves the rest exactly as the nominal law has it.
#pragma once

#include <algorithm>
#include <vector>

#include "core/laws/law.h"
#include "core/numerics/locator.h"

namespace convexis {

// The standard normal probability of each cell between these edges. The first and last cell are
// unbounded.
Vector normal_masses(const Vector& edges);

// Where a coordinate's cells meet, and their normal_masses().
struct Cells {
  explicit Cells(Vector inner_edges);
  Index size() const { return mass.size(); }

  Vector edges;
  Vector mass;
  Locator locator;
};

class Tilted final : public Law {
 public:
  // Coordinate j falls in cell c with probability in proportion to mass[c] exp(log_tilt[j][c]).
  // Each log tilt is also counted in whole steps of `spacing` above its least value. A draw whose
  // steps sum to first + k is kept with probability keep[k], or that of the nearest k there is. An
  // empty `keep` keeps every draw.
  Tilted(const std::vector<Cells>& cells, const std::vector<Vector>& log_tilt, double spacing,
         Vector keep, Index first = 0);

  Index dim() const override { return static_cast<Index>(coordinates_.size()); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;

  // The same law with every draw kept. Null if this is that law.
  LawPtr unthinned() const;
  bool differs_only_in_thinning(const Tilted& other) const {
    return coordinates_ == other.coordinates_;
  }
  // log_density() in two parts, of which such laws share the first.
  struct Reading {
    Vector log_unthinned;
    // Of the steps of each point.
    std::vector<Index> sum;
  };
  Reading read(const MatrixView& x) const;
  void log_density_from(const Reading& reading, VectorSlot out) const;
  // The law of the sum before thinning, less `first`, and cut off at 0 and size - 1.
  Vector law_of_sum(Index first, Index size) const;

 private:
  struct Coordinate {
    Cells cells;
    Vector log_tilt;
    Vector log_ratio;
    Vector cumulative;
    Locator cell_at;
    // The lower tail at a cell's low end, or minus the upper tail if that end is not below 0.
    Vector start;
    std::vector<Index> steps;
    // The law of its steps, in increasing order.
    std::vector<std::pair<Index, double>> step_chances;
  };

  Index place_of(Index sum) const { return std::clamp<Index>(sum - first_, 0, keep_.size() - 1); }
  void draw_uniforms(Source& source, MatrixSlot x) const;

  // Neighbours with the same tilt share one.
  std::vector<std::shared_ptr<const Coordinate>> coordinates_;
  double spacing_;
  Index first_;
  Vector keep_;
  // The log of keep over the probability of being kept.
  Vector log_keep_;
};

LawPtr make_tilted(const Record& record);

}  // namespace convexis
