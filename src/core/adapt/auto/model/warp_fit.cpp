#include "core/adapt/auto/model/warp_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/adapt/auto/model/pivot_fit.h"
#include "core/support/linalg.h"
#include "core/support/sharing.h"

namespace convexis {
namespace {

constexpr int kMostLayers = 6;

// A coordinate of the form z + k (sqrt(9 + z^2) - 3) has a skewness of about 0.9 k.
WarpTrial try_skew(const WhitenedSample& w) {
  const Index d = w.z.cols();
  const Vector third = cross(w.z.array().cube().matrix(), w.weight);
  double parameters = 1;
  const double common = d > 3 ? third.mean() : 0;
  const Vector kept =
      shrink(third.array() - common, Vector::Constant(d, 8 / w.n), parameters).array() + common;
  const Vector skew = (kept.array() * 1.15).tanh() * kMostSkew;
  return judge_layer({{}, Matrix::Identity(d, d), skew, {}}, w, parameters);
}

// Picks each coordinate's power from a few, by the likelihood of a normal law for the result.
WarpTrial try_tail(const WhitenedSample& w) {
  const Index d = w.z.cols();
  const Vector kurtosis = cross(w.z.array().square().square().matrix(), w.weight);
  if (kurtosis.maxCoeff() < 3.5 + 3 * std::sqrt(24 / w.n)) return {};
  Vector tail = Vector::Ones(d);
  for (Index j = 0; j < d; ++j) {
    double best = normal_fit(w.z.col(j), w.weight) + 2 / w.n;
    for (const double power : {1.3, 1.6, 2.0, 2.6}) {
      Vector log_slope = Vector::Zero(w.z.rows());
      const Warp one({{Vector::Zero(1), Matrix::Ones(1, 1), {}, {}, Vector::Constant(1, power)}});
      const Matrix y = one.straighten(w.z.col(j), log_slope);
      const double fit = normal_fit(y, w.weight) + w.weight.dot(log_slope);
      if (!(fit > best)) break;
      best = fit;
      tail[j] = power;
    }
  }
  return judge_layer({{}, Matrix::Identity(d, d), {}, {}, tail}, w,
                     static_cast<double>((tail.array() > 1).count()));
}

}  // namespace

WarpPtr fit_warp(const WeightedSample& sample, Matrix natural) {
  const Index d = sample.u.cols();
  const Vector& weight = sample.weight;
  std::vector<WarpLayer> layers;
  Matrix x = sample.u;
  for (int count = 0; count < kMostLayers; ++count) {
    const WhitenedSample w = whiten_sample(x, weight, natural);
    WarpTrial best;
    WarpTrial skew;
    WarpTrial tail;
    share_out(2, [&](Index task) {
      if (task == 0 && d > 1) best = best_pivot(w, natural);
      if (task == 0) return;
      skew = try_skew(w);
      tail = try_tail(w);
    });
    if (!(best.gain > skew.gain)) best = std::move(skew);
    // A bend or a flare also shows as long tails, but is better undone as what it is.
    if ((best.layer.bend.size() == 0 || best.gain < 0.1) && tail.gain > best.gain)
      best = std::move(tail);
    if (!(best.gain > kLeastLayerGain)) break;
    Vector unused = Vector::Zero(x.rows());
    x = Warp({best.layer}).straighten(x, unused);
    natural = product(invert(best.layer.matrix), natural);
    if (best.layer.bend.size() > 0) natural = exp_of(best.layer.bend.col(4)).asDiagonal() * natural;
    layers.push_back(std::move(best.layer));
  }
  return warp_of(std::move(layers));
}

WeightedSample straightened(WeightedSample sample, const WarpPtr& warp) {
  if (!warp || sample.size() == 0) return sample;
  Vector log_jacobian = Vector::Zero(sample.size());
  sample.u = warp->straighten(sample.u, log_jacobian);
  sample.log_density -= log_jacobian;
  return sample;
}

}  // namespace convexis
