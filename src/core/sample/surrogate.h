// A cheap stand-in for the user's function, in the coordinates u of a frame.
#pragma once

#include <vector>

#include "core/numerics/gaussian_process.h"
#include "core/numerics/value_scale.h"
#include "core/problem/problem.h"

namespace convexis {

// The coordinates in which a process lives: u itself, or the user's x in units of their spread. A
// function of bounded or skewed inputs is often much the smoother in those.
struct Inputs {
  Matrix of(const MatrixView& u) const;

  // Null for u.
  SpacePtr space;
  Vector centre = {};
  // Takes x less its centre to the coordinates that vary.
  Matrix whitening = {};
};

// At some points, with a column for each of the surrogate's, each on its own scale.
struct Forecast {
  Matrix mean;
  Matrix sd;
  // With no caution or blur.
  Matrix own_sd;
};

// A column for each of Problem::values(). For a posterior there is one: the log density in u, plus
// |u|^2 / 2.
struct Surrogate {
  struct Column {
    Inputs inputs;
    ValueScale scale;
    GaussianProcess process;
    // A forecast's sd combines the process's own, times `caution` and widening(), with `blur`.
    double caution = 1;
    double blur = 0;
    // No value is forecast to be higher.
    double ceiling = kInf;
    // Only a surrogate in training has less, so it is not saved.
    double least_widening = 1;

    // The function's roughness near each point, but at least `least_widening`.
    Vector widening(const MatrixView& u) const;
    Vector values_of(const VectorView& scaled) const {
      return scale.undo(scaled).cwiseMin(ceiling);
    }
  };

  Forecast forecast(const MatrixView& u) const;
  // The best guess at the values.
  Matrix values(const MatrixView& u) const;
  Matrix values(const Forecast& forecast) const;
  // How many sd a column is forecast to lie above a value.
  Vector standing(const Forecast& forecast, Index column, double value) const;

  Record save() const;
  static Surrogate load(const Record& record, const SpacePtr& space);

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
  // -1 if that side is the lower one.
  double way = 1;
};

// One for each level and then for each shortfall, or for each column if the problem has no score.
// `log_weight` is against the standard normal law, and sums to about 1.
std::vector<Stake> stakes_of(const Problem& problem, const Surrogate& surrogate,
                             const Forecast& forecast, const std::vector<Level>& levels,
                             const Vector& log_weight);

}  // namespace convexis
