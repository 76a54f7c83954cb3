// Gradient ascent on one stage's draws, held fixed (Goeswein and Brunet, Algorithms 1 and 3):
//
//   repeat   theta <- theta - size gradient, with the size halved until the objective improves,
//   until    the gradient is shorter than the tolerance.
//
// With a minibatch, each step sees a random subset of the draws.
#include <algorithm>
#include <cmath>

#include "core/adapt/optimizers/search.h"
#include "core/adapt/optimizers/steps.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

Sample subset(const Sample& sample, Index count, Source& source) {
  Rows rows(count);
  const auto n = static_cast<double>(sample.size());
  for (Index& row : rows) row = static_cast<Index>(source.next_uniform() * n);
  return {take_rows(sample.x, rows), take_rows(sample.log_target, rows),
          take_rows(sample.log_q, rows), sample.draws * static_cast<double>(count) / n,
          sample.log_constant};
}

class Ascent final : public Optimizer {
 public:
  explicit Ascent(const Record& options)
      : schedule_(options),
        tolerance_(options["tol"].number()),
        iterations_(options["iterations"].count()),
        minibatch_(options["minibatch"].count_or(0)),
        min_ess_(options["min_ess"]) {}

  FamilyPtr next(const Iteration& now, Record& memory) const override {
    const double ess = now.slope(Objective::Use::kPrinted).ess;
    if (ess < least_ess(min_ess_, *now.family)) return scale_free_step(now, memory);
    SearchPoint point(now.family, now.objective, now.sample);
    if (minibatch_ == 0 || minibatch_ >= now.sample.size()) {
      for (Index k = 1; k <= iterations_ && climb(now, now.sample, k, 1, point);) ++k;
      return point.family;
    }
    Source source = Source::independent(now.key);
    const double share = static_cast<double>(minibatch_) / static_cast<double>(now.sample.size());
    const double signal =
        std::min(1.0, share * ess / static_cast<double>(now.family->degrees() + 4));
    for (Index k = 1; k <= iterations_; ++k) {
      const Sample part = subset(now.sample, minibatch_, source);
      if (part.log_target.maxCoeff() == -kInf) continue;
      point = SearchPoint(point.family, now.objective, part);
      // Steps that fall as 1 / k average the minibatches' noise away.
      climb(now, part, k, signal / (1 + signal * static_cast<double>(k - 1) / 2), point);
    }
    return point.family;
  }

 private:
  // Takes step k, from `whitened_size` if the user gave none. Returns false if there is no more.
  bool climb(const Iteration& now, const Sample& sample, Index k, double whitened_size,
             SearchPoint& point) const {
    const FamilyPtr from = point.family;
    const Vector descent = schedule_.is_given()
                               ? Vector(-point.slope.printed_gradient(*from, sample))
                               : point.slope.direction(*from, sample);
    if (!(descent.norm() > tolerance_ && descent.allFinite())) return false;
    const Vector step = schedule_.is_given()
                            ? Vector(schedule_.sizes(*from, k).cwiseProduct(descent))
                            : Vector(whitened_size * descent);
    const auto member_at = [&](double size) {
      return schedule_.is_given() ? from->at(now.domain.project(from->theta() + size * step))
                                  : trusted_move(now, *from, size * step);
    };
    return line_search(now.objective, sample, member_at, 1, point) > 0;
  }

  Schedule schedule_;
  double tolerance_;
  Index iterations_;
  Index minibatch_;
  Record min_ess_;
};

}  // namespace

OptimizerPtr make_ascent(const Record& options) { return std::make_unique<Ascent>(options); }

}  // namespace convexis::stagewise
