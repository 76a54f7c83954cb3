// The search for a mode of a log density, and for the curvature there.
#pragma once

#include <vector>

#include "core/adapt/auto/search/oracle.h"

namespace convexis {

// Past this dimension a search for a peak under a nominal law does not measure its curvature.
inline constexpr Index kMostForCurvature = 30;
// The scale that a climb starts from where the measure is the standard normal law.
inline constexpr double kFirstStep = 0.3;

// Near the mode the density is about that of centre + factor Z, for a standard normal Z.
struct Mode {
  Vector centre;
  Matrix factor;
  double log_density = -kInf;
  // Laplace's approximation to the log of the integral, less a constant.
  double log_mass = -kInf;
};

// Alternates quasi-Newton steps with whitening by the curvature, since one pass cannot undo bad
// scaling. It leaves `reserve` of the oracle's allowance. With `correlations` off, or too few
// points for them, the factor comes from the curvature along each axis and the steps taken.
Mode climb(Oracle& oracle, Mode start, Index reserve, bool correlations);

// About what a climb needs on a target that is not far from normal.
Index climb_cost(Index dim);

// The mode of f times the standard normal density, for when a climb cannot be afforded. It solves
// u = grad log f(u) by iteration (Glasserman, Heidelberger and Shahabuddin, 1999), at about d
// evaluations a step. The factor is the identity.
Mode drift(Oracle& oracle, const Vector& start);

// Climbs from the candidates, best first, that a valley separates from every mode found so far.
// `factor` is the scale to start from. Returns false if the allowance ran out before a candidate
// about as high as a typical point of the first mode had been tried.
bool find_other_modes(Oracle& oracle, const Matrix& candidates, const Vector& log_density,
                      Matrix factor, bool correlations, std::vector<Mode>& modes);

// Adds a mode unless it is one of those known. Returns whether it was new.
bool add_mode(Mode mode, std::vector<Mode>& modes);

}  // namespace convexis
