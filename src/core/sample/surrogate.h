// A cheap stand-in for the user's function, in the coordinates u of a frame.
#pragma once

#include <vector>

#include "core/numerics/gaussian_process.h"
#include "core/problem/problem.h"

namespace convexis {

// A rising map from a function's values to a scale on which they vary more evenly:
// asinh((value - centre) / width), or a straight line. Far from its centre it is a logarithm.
struct ValueScale {
  Vector of(const VectorView& values) const;
  double of(double value) const { return of(Vector::Constant(1, value))[0]; }
  Vector undo(const VectorView& scaled) const;
  // The sum of the logs of its slopes at the values.
  double log_slope(const VectorView& values) const;

  double centre = 0;
  double width = 1;
  bool is_straight = true;
};

// At some points, with a column for each of the surrogate's, each on its own scale.
struct Forecast {
  Matrix mean;
  Matrix sd;
};

// A column for each of Problem::values(). For a posterior there is one: the log density in u, plus
// |u|^2 / 2.
struct Surrogate {
  struct Column {
    ValueScale scale;
    GaussianProcess process;
    // A forecast's sd combines the process's own, times `caution`, with `blur`.
    double caution = 1;
    double blur = 0;
  };

  Forecast forecast(const MatrixView& u) const;
  // The best guess at the values.
  Matrix values(const MatrixView& u) const;
  Matrix values(const Forecast& forecast) const;
  // How many sd a column is forecast to lie above a value.
  Vector standing(const Forecast& forecast, Index column, double value) const;

  Record save() const;
  static Surrogate load(const Record& record);

  std::vector<Column> columns;
};

// A value of a score whose tail is asked about.
struct Level {
  Index column;
  double value;
};

// The thresholds of a tail, or the given quantiles: all of a system's, and otherwise a few that
// span them.
std::vector<Level> watched_levels(const Problem& problem, const Vector& quantiles);

// How one estimate depends on the points of a weighted sample, as the surrogate has it. The logs
// are of shares of that estimate's size.
struct Stake {
  Index column;
  // What each point adds to it, and the sd of that.
  Vector log_mass;
  Vector log_doubt;
  // What it might add if the surrogate were wrong there.
  Vector log_reach;
  // For a level: the standing, positive on the rarer side of it. Otherwise empty.
  Vector standing;
  // The log of the size itself. That of a level is the probability of its rarer side.
  double log_size;
};

// One for each level, or for each column if the problem has no score. `log_weight` is against the
// standard normal law, and sums to about 1.
std::vector<Stake> stakes_of(const Problem& problem, const Surrogate& surrogate,
                             const Forecast& forecast, const std::vector<Level>& levels,
                             const Vector& log_weight);

}  // namespace convexis
