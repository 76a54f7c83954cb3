// The normal mixture: refitted by EM in each round, split where two components fit better than one,
// and given new ones where the library leaves much of the variance.
#include <algorithm>

#include "core/adapt/auto/fit/fitter.h"
#include "core/adapt/auto/model/warp_fit.h"

namespace convexis {
namespace {

constexpr Index kMostComponents = 64;
// Each component needs a few points in every unit of the final design.
constexpr Index kBudgetPerComponent = 1500;
// What a split must take off the Kullback-Leibler divergence. Sobol points do more for a sharp edge
// than a crowd of narrow components along it would.
constexpr double kSmoothSplitGain = 0.002;
constexpr double kEdgeSplitGain = 0.06;
// Past this dimension a split costs more than it can gain on a seed.
constexpr Index kMostForSplits = 200;
// The share of a round's exploring draws that goes to new components, if there are few others.
constexpr double kBirthCuriosity = 0.3;
constexpr Index kPolishPoints = 40000;

class MixtureFitter final : public Fitter {
  void fit(const Round& round, Model& model) override {
    Components& components = model.components;
    // A settled backup needs no more work, and the polisher makes the last step.
    if (round.is_checking && (round.is_backup || round.is_last)) return;
    const bool is_settled = round.is_checking || (round.known.dim() > kMostForSplits &&
                                                  !components.empty() && components.front().seed);
    const int passes = components.empty() ? 3 : is_settled ? 0 : 1;
    update_components(round, straightened(round.sample, model.warp), passes, components);
  }

  void offer(const Round& round, const Model& model, Library& library) const override {
    const Knowledge& known = round.known;
    library.add_defended(model.components, model.warp, known.has_normal_base(),
                         known.has_hard_edges());
    if (known.has_normal_base() || model.components.empty()) return;
    const EllipticalPtr whole = envelope(model.components);
    library.add({warped_law(heavy_copy(*whole, 3, 1.5), model.warp), 0.02, 0.12});
    // An integrand, unlike a density with a mean, often falls off like 1 / x^2.
    const bool is_heavy = !known.question.is_density() || known.second_moment > 2;
    if (is_heavy && known.dim() <= kFewDimensions && known.second_moment < kInf)
      library.add({warped_law(heavy_copy(*whole, 1, 1), model.warp), 0.002, 0.02});
  }

  void extend(const Round& round, Model& model, Library& library) override {
    Components& components = model.components;
    const WeightedSample straight = straightened(round.sample, model.warp);
    const Vector log_proposal =
        library.log_density() + straight.log_density - round.sample.log_density;
    const Index room = std::min(3 + size_of(components) / 2,
                                std::max<Index>(2, 2 * kMostComponents - size_of(components)));
    for (const Component& c : found(components, straight, log_proposal, room)) {
      const double share = kBirthCuriosity / static_cast<double>(components.size() + 3);
      library.add({warped_law(c.law, model.warp), 0, share});
      library.add({warped_law(heavy_copy(*c.law, 4, 1.5), model.warp), 0, share});
      components.push_back(c);
    }
  }
};

// A round's sample is thinned to save time, which leaves noise in a fit of many parameters.
class MixturePolisher final : public Fitter {
  void fit(const Round& round, Model& model) override {
    double noise = 0;
    for (const Component& c : model.components)
      noise += c.mass * c.parameters / std::max(c.support, 1.0);
    const double bearable = !round.is_last                        ? 0.05
                            : round.known.dim() <= kMostForSplits ? -1
                                                                  : 0.005;
    const bool is_due = round.is_checking && round.is_last;
    const bool would_gain = round.sample.size() < round.known.pool.size() && noise > bearable;
    if ((round.is_checking && round.is_backup) || !(is_due || would_gain)) return;
    round.evaluator.poll();
    const WeightedSample large = straightened(round.thin(kPolishPoints), model.warp);
    round.evaluator.poll();
    refit(model.components, large, 1);
  }
};

}  // namespace

void update_components(const Round& round, const WeightedSample& straight, int passes,
                       Components& components) {
  const Index most =
      std::clamp<Index>(round.budget.total() / kBudgetPerComponent, 2, kMostComponents);
  const double least_gain = round.known.has_edges() ? kEdgeSplitGain : kSmoothSplitGain;
  refit(components, straight, 2);
  round.evaluator.poll();
  prune(components, straight);
  for (int pass = 0;
       pass < passes && split(components, straight, most, least_gain, round.evaluator.next_key());
       ++pass) {
    refit(components, straight, 2);
    round.evaluator.poll();
  }
}

FitterPtr mixture_fitter() { return std::make_unique<MixtureFitter>(); }
FitterPtr mixture_polisher() { return std::make_unique<MixturePolisher>(); }

}  // namespace convexis
