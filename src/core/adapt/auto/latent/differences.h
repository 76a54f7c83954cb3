// The slope and the sparse curvature of a log density in its latent coordinates.
#pragma once

#include "core/adapt/auto/latent/moves.h"
#include "core/numerics/sparse_normal.h"

namespace convexis {

class Differences {
 public:
  // A point with its slope, and what a measurement of the curvature there can use again.
  struct Site {
    Vector point;
    double value;
    // Of each latent coordinate given all the others.
    Vector scale;
    // Whether differences are to be longer and central. That costs twice as much, and keeps the
    // digits that a nearly singular curvature needs.
    bool is_careful = false;
    Vector slope = {};
    Vector step = {};
    Matrix sides = {};
  };
  // Minus the second derivatives: along each coordinate, and across each link.
  struct Curvature {
    Vector diagonal;
    Vector across;
  };

  Differences(Oracle& oracle, Rows latent, Links links);

  const Links& links() const { return links_; }
  // In evaluations.
  Index slope_cost() const { return oracle_.has_gradient() ? 1 : 2 * size_of(latent_); }
  Index curvature_cost() const { return oracle_.has_gradient() ? colours_ : size_of(links_); }

  // Both may correct the site's scales. They fail where a value is missing or cannot be afforded.
  bool measure_slope(Site& site);
  std::optional<Curvature> curvature(Site& site);

 private:
  void choose_colours();
  void set_steps(Site& site) const;
  Curvature by_values(const Site& site);
  Curvature by_gradients(const Site& site);

  Oracle& oracle_;
  Rows latent_;
  Links links_;
  // Coordinates of one colour move together, since no other is linked to two of them (Curtis,
  // Powell and Reid, 1974). A busy coordinate has a colour of its own, and is not counted in that.
  Rows colour_;
  std::vector<bool> is_busy_;
  Index colours_ = 0;
};

}  // namespace convexis
