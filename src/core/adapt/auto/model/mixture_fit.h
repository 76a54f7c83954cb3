// A normal mixture for the target, kept from round to round and changed by weighted EM, by
// splitting and pruning its components, and by founding new ones where the target is ill served.
#pragma once

#include <vector>

#include "core/adapt/auto/model/component_fit.h"
#include "core/adapt/auto/pool/pool.h"

namespace convexis {

struct Component {
  EllipticalPtr law;
  // Its share of the target.
  double mass = 1;
  // Where a search put it, or null.
  EllipticalPtr seed;
  double parameters = 0;
  // The effective number of points behind it. 0 until it has been fitted.
  double support = 0;
  // The share that the search gave it, once the first fit has replaced `mass`.
  double expected = 0;
  // Whether the seed is better evidence than a handful of draws.
  bool vouched = false;
};

inline Component vouched_seed(const EllipticalPtr& law, double mass) {
  return {law, mass, law, 0, 0, 0, true};
}

using Components = std::vector<Component>;

// How many points a component needs before its weights are taken as they are.
Index elite_size(Index dim);
// How many effective draws show a target well enough to do without a search's word for it.
Index ample_size(Index dim);
MixturePtr mixture_of(const Components& components);

// Steps of EM. With no components it starts one.
void refit(Components& components, const WeightedSample& sample, int steps);
// Splits components whose points two would fit clearly better, up to `most` in all. A split must
// lower the Kullback-Leibler divergence by `least_gain`. Returns whether any was made.
bool split(Components& components, const WeightedSample& sample, Index most, double least_gain,
           std::uint64_t key);
// Drops components that the others make needless.
void prune(Components& components, const WeightedSample& sample);
// Founds up to `most` components where the proposal with this log density at the sample's points
// leaves a large part of the variance.
Components found(const Components& components, const WeightedSample& sample, Vector log_proposal,
                 Index most);

// r(i, k), the probability that point i belongs to component k.
Matrix responsibilities(const Components& components, const Matrix& u,
                        Vector* log_density = nullptr);
// Refits a component to the points that `responsibility` gives it.
void refit_one(Component& component, const Matrix& u, const Vector& weight,
               const VectorView& responsibility);

}  // namespace convexis
