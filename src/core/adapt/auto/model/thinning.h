// Thinning a tilted law by the sum of its log tilts, which a tail event holds within narrow bounds.
#pragma once

#include <vector>

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/tilted.h"

namespace convexis {

// The law with these tilts, in a form that can be thinned.
class PlainTilt {
 public:
  PlainTilt(std::vector<Cells> cells, std::vector<Vector> log_tilt);

  LawPtr law() const { return plain_; }
  // The same law unless the sample, which may be empty, shows thinning to pay.
  LawPtr thinned(const WeightedSample& sample) const;

 private:
  std::vector<Cells> cells_;
  std::vector<Vector> log_tilt_;
  // Of the sum of the log tilts, counted from its least value.
  double mean_ = 0;
  double variance_ = 0;
  double spacing_;
  std::shared_ptr<const Tilted> plain_;
};

}  // namespace convexis
