// Exponential tilting of each coordinate within its nominal law's own family.
#pragma once

#include <optional>
#include <vector>

#include "core/adapt/auto/pool/pool.h"
#include "core/laws/tilted.h"

namespace convexis {

class Tilter {
 public:
  // Applies to a product of two or more univariate laws, where it tilts each x; and to a normal
  // law, whose x a shift tilts already, where it tilts each u^2.
  explicit Tilter(const LawPtr& nominal);
  bool applies() const { return !coordinates_.empty(); }
  // The tilt whose mean of each x matches the sample's. `score` holds the score of each point, or
  // is empty. One that is linear in x gives the proportions of the tilts without sampling error.
  // Null if a tilt has nothing to offer.
  LawPtr fit(const WeightedSample& sample, const Vector& score) const;
  // The tilt that takes a score to its goal, from any points at which the score shows itself to be
  // linear in x. No law if it is not, or if a tail is too heavy to tilt.
  struct Aim {
    LawPtr law;
    // Whether the line leaves so little of the score that the tilt can be relied on alone.
    bool is_exact = false;
  };
  Aim aim(const Matrix& u, const Vector& score, double goal, std::uint64_t key) const;

  // Whether it tilts each x. Its statistics are then the x, each with a mean of 0 and variance
  // of 1.
  bool tilts_inputs() const { return applies() && !squares_; }
  Matrix statistics_of(const Matrix& u) const;
  // The tilt in these proportions that reaches the sample, unthinned.
  LawPtr along(const Vector& slope, const WeightedSample& sample) const;
  // The nominal mean of each x.
  Vector means() const;
  // The tilt under which slope' x has this mean, unthinned. Null if a tail is too heavy for it.
  LawPtr towards(const Vector& slope, double level) const;

 private:
  struct Coordinate {
    Cells cells;
    // x in each cell, scaled to a nominal mean of 0 and variance of 1.
    Vector statistic;
    Vector log_mass;
    double mean = 0;
    double sd = 0;
    // Whether it has the same law as the one before.
    bool repeats = false;
  };
  // With no law, for u^2.
  static Coordinate tabulate(const Law* law);
  // The mean and variance of a coordinate's statistic under a tilt.
  std::pair<double, double> moments(Index j, double theta) const;
  // Whether a tilt's density rises to the end of the grid, as it does for a heavy tail.
  bool piles_up(Index j, double theta) const;
  // The multiple of `slope` under whose tilt the same combination of statistics has this mean.
  Vector reaching(const Vector& slope, double wanted) const;
  // The same, or nothing if a tail is too heavy for it.
  std::optional<Vector> bounded_reaching(const Vector& slope, double wanted) const;
  Vector match_means(const Matrix& statistics, const Vector& weight) const;
  LawPtr thinned(const Vector& theta, const WeightedSample& sample) const;

  std::vector<Coordinate> coordinates_;
  bool squares_ = false;
};

}  // namespace convexis
