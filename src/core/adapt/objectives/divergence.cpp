// The objectives made from M = E_q[w^a], where w is the target over the proposal q:
//
//   variance, chi-square   M, with a = 2
//   Renyi                  log(M) / (a - 1), with its sign changed for a < 0
//   Amari                  (M - 1) / (a (a - 1))
//   Kullback-Leibler       the limit of both at a = 1; Amari's limit at a = 0 is its reverse
//
// Those of one order have one minimiser, since grad M = (1 - a) E_q[w^a score].
#include <cmath>

#include "core/adapt/objectives/objective.h"

namespace convexis::stagewise {
namespace {

class Divergence final : public Objective {
 public:
  explicit Divergence(const Record& options)
      : name_(options["name"].text()), order_(options["order"].number()) {}

  Slope slope(const Family& /*family*/, const Sample& sample, const Vector& log_density,
              Use use) const override {
    if (order_ <= 0 && sample.log_target.minCoeff() == -kInf) {
      throw Error(
          "A divergence of order 0 or less is infinite if the proposal reaches points where the "
          "target is 0, as this one does. Choose a positive order.");
    }
    if (order_ == 0) return reverse_kullback_leibler(sample, log_density);
    const double a = order_;

    Vector log_terms = a * (sample.log_target - sample.log_q);
    if (use == Use::kSearch && a != 1) log_terms += (1 - a) * (log_density - sample.log_q);
    if (std::isnan(log_terms.sum())) log_terms = log_terms.array().isNaN().select(-kInf, log_terms);
    Normalised terms(log_terms);

    Slope out;
    out.ess = terms.ess;
    out.log_mass = terms.log_total - std::log(sample.draws);
    const double log_moment = out.log_mass - a * sample.log_constant;
    out.log_factor = name_ == "renyi"                    ? std::log(std::abs(a))
                     : name_ == "amari" || name_ == "kl" ? log_moment
                                                         : log_moment + std::log(a);
    if (use == Use::kSearch) {
      out.value = a == 1 ? -(terms.weights.array() > 0)
                                .select(terms.weights.cwiseProduct(log_density), 0.0)
                                .sum()
                         : out.log_mass / (a * (a - 1));
    }
    // The score has mean 0, which makes it a control variate. It pays when the weights are nearly
    // even. Below order 1 it also stops a search from piling the proposal onto one draw.
    const bool even = use == Use::kStep && 2 * terms.ess > sample.draws &&
                      static_cast<double>(sample.size()) == sample.draws && sample.size() >= 20;
    if (even || (a < 1 && use != Use::kPrinted && sample.size() > 1)) {
      const Normalised own(log_density - sample.log_q);
      terms.weights -= own.weights;
      out.value += own.log_total / a;
    }
    out.weights = terms.weights / a;
    return out;
  }

  bool needs_every_draw() const override { return order_ < 1; }

  // The cross-entropy method (Ryu 2016, section 3.4.2).
  bool has_summary(const Family& family) const override {
    return order_ == 1 && family.closed_form() == Family::ClosedForm::kLikelihood;
  }

 private:
  // E_q[-log w], whose gradient is -E_q[(log w - its mean) score].
  static Slope reverse_kullback_leibler(const Sample& sample, const Vector& log_density) {
    const Normalised own(log_density - sample.log_q);
    const Vector log_w = (own.weights.array() > 0).select(sample.log_target - log_density, 0.0);
    const double mean = own.weights.dot(log_w);
    Slope out;
    out.weights = own.weights.array() * (log_w.array() - mean);
    out.value = -mean - own.log_total;
    out.ess = own.ess;
    return out;
  }

  std::string name_;
  double order_;
};

}  // namespace

ObjectivePtr make_divergence(const Record& options) {
  return std::make_unique<Divergence>(options);
}

}  // namespace convexis::stagewise
