// Finds the hubs of a hierarchical model: the few parameters, such as variances, that change the
// curvature in many others. Given them, the rest are nearly normal.
#pragma once

#include "core/adapt/auto/latent/moves.h"

namespace convexis {

struct HubSearch {
  // A point in general position, with its value and its coordinate_scales().
  Vector point;
  double value;
  Vector scale;
  // The coordinates that are known to be hubs, and those that may not be taken for one.
  Rows known = {};
  Rows barred = {};
  // Whether to take hubs that do no more harm than the skew of an average coordinate.
  bool is_thorough = false;
};

struct Hubs {
  // Those known, and then those found.
  Rows found;
  // The coordinate that came nearest to being one, of all but the known.
  Index likeliest = 0;
};

// Climbs from a point that is far from the mass, where a few steep terms hide all others, and stops
// well before any funnel. Returns whether it moved.
bool approach_mass(Oracle& oracle, HubSearch& search);

// What one look for hubs costs.
Index hub_cost(const Oracle& oracle, Index dim);
Hubs find_hubs(Oracle& oracle, const HubSearch& search, std::uint64_t key);

}  // namespace convexis
