// What adaptation minimises: the second of Ryu's (2016) three choices.
//
// Every objective measures a proposal against a target density (target.h), which is known up to a
// constant. Every gradient is a weighted sum of scores, so an objective need not know the family.
#pragma once

#include "core/adapt/families/family.h"

namespace convexis::stagewise {

// Draws, perhaps of several stages, with the target and the density that each was drawn from.
struct Sample {
  Matrix x;
  Vector log_target;
  Vector log_q;
  // How many there were, counting any that were left out because the target is 0 there.
  double draws = 0;
  // The printed gradients are those for the target divided by exp(log_constant).
  double log_constant = 0;

  Index size() const { return log_q.size(); }
};

// An objective near one member of a family, as a sample sees it.
struct Slope {
  // Minus the gradient of `value` is the sum of these times the scores. The objective is scaled
  // so that, in whitened coordinates, this sum is about Newton's step.
  Vector weights;
  // Where to take the scores, if not at the sample's points.
  Matrix points;
  double value = kNaN;
  // The log of the factor that turns the sum into minus the gradient that the papers print.
  double log_factor = 0;
  // The log of the mean of the weights before they were normalised, and their effective number.
  double log_mass = 0;
  double ess = 0;

  Vector direction(const Family& family, const Sample& sample) const {
    return family.whitened_score(points.size() > 0 ? points : sample.x, weights);
  }
  Vector printed_gradient(const Family& family, const Sample& sample) const;
};

class Objective {
 public:
  // How a slope will be used. The first two are at the law that made the draws. All three have the
  // same zero, given draws enough.
  enum class Use {
    kPrinted,  // the paper's own estimate of the gradient
    kStep,     // one step, with any control variate that helps
    kSearch    // many steps on one sample, which need `value` to agree with the gradient
  };

  virtual ~Objective() = default;

  // `log_density` is that of `family` at the sample's points. The target is not 0 at all of them.
  virtual Slope slope(const Family& family, const Sample& sample, const Vector& log_density,
                      Use use) const = 0;
  // Whether draws at which the target is 0 say anything.
  virtual bool needs_every_draw() const { return false; }

  // Some objectives read a sample only through weighted means, so that no draw need be stored.
  virtual bool has_summary(const Family& /*family*/) const { return false; }
  // For weights c that sum to 1.
  virtual Vector summarise(const Family& family, const MatrixView& x, const Vector& c) const {
    return family.statistics(x, c);
  }
  virtual Vector pool(const Family& family, const Vector& first, const Vector& second,
                      double share) const {
    return family.pool(first, second, share);
  }
  // Null if no member fits.
  virtual FamilyPtr minimise(const FamilyPtr& start, const Vector& summary, double ess) const {
    return start->matching(summary, ess);
  }
};

using ObjectivePtr = std::unique_ptr<const Objective>;

// `options` are the fields of an R objective.
ObjectivePtr make_objective(const Record& options);
ObjectivePtr make_divergence(const Record& options);
ObjectivePtr make_moment_matching(const Record& options);

// Weights that sum to 1, from logs of which at least one is finite.
struct Normalised {
  explicit Normalised(const Vector& log_weight);

  Vector weights;
  double log_total;
  double ess;
};

}  // namespace convexis::stagewise
