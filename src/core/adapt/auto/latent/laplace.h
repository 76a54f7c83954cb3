// Laplace's approximation to the latent parameters, at any value of the others (Tierney and Kadane,
// 1986).
#pragma once

#include <deque>

#include "core/adapt/auto/latent/differences.h"
#include "core/laws/latent_space.h"

namespace convexis {

// The normal law at the mode of the latent parameters, given the others.
struct Slice {
  Vector others;
  Vector mode;
  Regressions law = {};
  // Of each latent parameter given all the rest.
  Vector scale = {};
  // The log of the integral over the latent parameters, up to a constant. -Inf if there is no mode.
  double log_mass = -kInf;
};

class Laplace {
 public:
  // The links are between places in `split.latent`, which is then reordered to suit them.
  Laplace(Oracle& oracle, Split split, Links links);

  const Split& split() const { return split_; }
  const Leanings& leanings() const { return leanings_; }
  // All that have been found. References to them stay valid.
  const std::deque<Slice>& slices() const { return slices_; }
  // How many more slices the oracle affords, at their cost so far, if it is to keep `reserve`.
  Index affordable(Index reserve) const;
  Index mean_cost() const;

  // Searches from the mode of `near`, or from `guess` if that is given and higher. `near` needs
  // only a mode and scales. Returns a slice of no mass if the search fails.
  const Slice& solve(const Vector& others, const Slice& near, const Vector& guess = {});

 private:
  using Site = Differences::Site;

  Slice climb(Site site, Regressions law);
  // Returns whether the curvature had to be altered to make it positive, or nothing on failure.
  std::optional<bool> refresh(Site& site, Regressions& law);
  double step_along(Site& site, const Vector& step, double promise);

  Oracle& oracle_;
  Split split_;
  Differences differences_;
  Leanings leanings_;
  std::deque<Slice> slices_;
  Slice failure_;
  Index attempts_ = 0;
  Index spent_ = 0;
};

}  // namespace convexis
