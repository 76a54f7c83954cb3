// The search for one mode of a log density, and for the curvature there.
#pragma once

#include "core/adapt/auto/search/ascent.h"

namespace convexis {

// Past this dimension a search for a peak under a nominal law does not measure its curvature.
inline constexpr Index kMostForCurvature = 30;
// The scale that a climb starts from where the measure is the standard normal law.
inline constexpr double kFirstStep = 0.3;

// Alternates quasi-Newton steps with whitening by the curvature, since one pass cannot undo bad
// scaling. It leaves `reserve` of the oracle's allowance. With `correlations` off, or too few
// points for them, the factor comes from the curvature along each axis and the steps taken.
Mode climb(Oracle& oracle, Mode start, Index reserve, bool correlations);

// The normal law that matches the density near a point. If it `may_move`, that is after one Newton
// step, which on a ridge goes across it to its crest, and only a little way along.
Mode local_curvature(Oracle& oracle, Mode point, bool may_move);

// About what a climb needs on a target that is not far from normal.
Index climb_cost(Index dim);
// What a noisy log density is divided by, so that every difference is taken over a length at which
// the noise is small.
double flattening(const Oracle& oracle);

// The mode of f times the standard normal density, for when a climb cannot be afforded. It solves
// u = grad log f(u) by iteration (Glasserman, Heidelberger and Shahabuddin, 1999), at about d
// evaluations a step. The factor is the identity.
Mode drift(Oracle& oracle, const Vector& start);

}  // namespace convexis
