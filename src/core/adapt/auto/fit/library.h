// The laws that a proposal is mixed from, and their weights by convex optimisation.
#pragma once

#include <functional>
#include <vector>

#include "core/adapt/auto/model/mixture_fit.h"
#include "core/adapt/auto/question/outputs.h"
#include "core/laws/warp.h"

namespace convexis {

struct Member {
  LawPtr law;
  // Its least weight. The optimiser sees only where draws have been, so floors guard the rest.
  double floor = 0;
  // Its part of the draws that a warm-up round spends on learning, whatever the optimiser says.
  double curiosity = 0;
  // In the log: how much better it fits the sample that it was fitted to than it will fit new
  // draws.
  double optimism = 0;
};

class Library {
 public:
  // Adds each component with its companions: a heavy-tailed copy and a stretched copy. `unit_tails`
  // says that the target is bounded by the standard normal density, so that no direction needs to
  // be wider than that. Their optimism counts only if they `have_rivals` with fewer parameters.
  void add_defended(const Components& components, const WarpPtr& warp, bool unit_tails,
                    bool have_rivals);
  void add(Member member) { members_.push_back(std::move(member)); }
  // Returns the places that the other's members now have.
  Rows append(const Library& other);
  // Whether the last weigh() found these members of no use, and not for want of draws.
  bool are_idle(const Rows& members, double second_moment) const;
  double share_of(const Rows& members) const;
  // Takes away their weight and their curiosity.
  void drop(const Rows& members);

  // Minimises the estimated variance over the weights. Returns the relative second moment of the
  // importance weights, which is 1 for a perfect proposal.
  double weigh(const WeightedSample& sample, const Pool& pool, Outputs& outputs, double tolerance,
               const std::function<void()>& poll);

  std::vector<LawPtr> laws() const;
  // From the last weigh(); members added since have weight 0.
  Vector weights() const;
  // The part of those that the fitted components and their companions have.
  double fitted_share() const;
  // The weights, mixed with a share of curiosity.
  Vector exploring_weights(double share) const;
  // At the points of the sample that was weighed.
  const Vector& log_density() const { return log_density_; }

 private:
  std::vector<Member> members_;
  Rows fitted_;
  Vector weights_;
  Vector log_density_;
  // At the same points: each law's density as far as it is trusted, and the terms' squares, in
  // common units.
  Matrix trusted_;
  Vector squares_;
};

// A law with the same centre and shape, but these degrees of freedom, and wider by `stretch`.
EllipticalPtr heavy_copy(const Elliptical& law, double df, double stretch);
// The normal law with the mean and covariance of a whole mixture.
EllipticalPtr envelope(const Components& components);

}  // namespace convexis
