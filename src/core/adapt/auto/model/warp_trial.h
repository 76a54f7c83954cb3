// One layer of a warp, tried on a whitened sample.
#pragma once

#include "core/laws/warp.h"

namespace convexis {

// A layer must lower the Kullback-Leibler divergence by this much, beyond what noise would.
inline constexpr double kLeastLayerGain = 0.004;

// Points in whitened coordinates z = (x - centre) matrix, with weights that sum to 1.
struct WhitenedSample {
  Vector centre;
  Matrix matrix;
  Matrix z;
  Vector weight;
  double n;
  // normal_fit() of z.
  double plain_fit = 0;
};

struct WarpTrial {
  WarpLayer layer;
  double gain = -kInf;
  // For a pivot layer: its direction in whitened coordinates, and a step that should improve it.
  Vector pivot = {};
  Vector turn = {};
};

// The log likelihood, less a constant, of the best normal law for the points.
double normal_fit(const Matrix& y, const Vector& weight);
Matrix inverse_root(const Matrix& symmetric);
// The whitening that stays closest to the natural coordinates.
WhitenedSample whiten_sample(const Matrix& x, const Vector& weight, const Matrix& natural);
// Takes a layer in whitened coordinates, and returns it in the sample's own, with its gain.
WarpTrial judge_layer(WarpLayer layer, const WhitenedSample& w, double parameters);

}  // namespace convexis
