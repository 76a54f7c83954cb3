// A division of a proposal's space into regions.
#pragma once

#include <vector>

#include "core/laws/mixture.h"

namespace convexis {

// A point belongs to the region of the component that is likeliest to have drawn it.
struct Partition {
  // With no mixture, the whole space is one region.
  Index size() const;
  std::vector<Index> regions_of(const MatrixView& u) const;
  // For each region, the log of the sum over its points of exp(log_size).
  Vector log_sums(const MatrixView& u, const Vector& log_size) const;

  Record save() const;
  static Partition load(const Record& record);

  MixturePtr mixture;
  // For each component. The regions are numbered from 0, with none left out.
  std::vector<Index> region;
};

// The same for a system, with the regions of one mode after those of another. `failures` has a
// column for each mode, with 1 where it fails, and a point is shared equally among those.
Vector log_sums_by_mode(const std::vector<Partition>& modes, const MatrixView& u,
                        const MatrixView& failures, const Vector& log_size);

}  // namespace convexis
