#include "core/adapt/auto/frame/sample_seed.h"

#include <algorithm>
#include <utility>

#include "core/adapt/auto/model/student_fit.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Up to this dimension, fits to the values of the density gain much from few of them. Beyond it, a
// refit needs a budget of this many times the square of the dimension.
constexpr Index kMostForCheapRefits = 10;
constexpr Index kBudgetPerSquare = 100;
// Clusters must predict the sample better than one law does by this much, in the log.
constexpr double kLeastClusterGain = 0.05;
constexpr double kClusterDf = 30;
// The share of a copy with heavier tails, and its degrees of freedom at most.
constexpr double kDefensiveShare = 0.05;
constexpr double kDefensiveDf = 8;

bool clusters_are_better(const Components& clusters, const Law& whole, const Matrix& u) {
  if (clusters.size() < 2) return false;
  const auto d = static_cast<double>(u.cols());
  // Each may have fitted a whole covariance matrix to the noise.
  const double optimism =
      static_cast<double>(clusters.size() - 1) * d * (d + 3) / static_cast<double>(u.rows());
  return (mixture_of(clusters)->log_density_of(u) - whole.log_density_of(u)).mean() >
         kLeastClusterGain + optimism;
}

}  // namespace

bool rests_on_sample(const Run& run, Index budget) {
  const Index d = run.problem().dim();
  return d > kMostForCheapRefits && budget < kBudgetPerSquare * d * d && !run.settings().proposal;
}

void seed_with_sample(Run& run, Index budget, Frame& frame) {
  const bool has_other_modes = !frame.findings.empty();
  const Components clusters = add_clusters(run, run.problem().start, frame);
  const Matrix u = inverse_image(*frame.space, run.problem().start);
  const EllipticalPtr whole = fit_student(u, frame.natural_coordinates());
  if (!whole) return;
  frame.anchors.push_back(whole);
  if (has_other_modes || !rests_on_sample(run, budget)) return;

  const auto with_df = [](const Elliptical& law, double df) {
    return std::make_shared<Elliptical>(law.location(), law.shape(), df, law.stretch());
  };
  std::vector<LawPtr> laws = {with_df(*whole, std::min(kDefensiveDf, whole->df() / 2))};
  std::vector<double> weights = {kDefensiveShare / (1 - kDefensiveShare)};
  const bool are_better = clusters_are_better(clusters, *whole, u);
  for (const Component& c : are_better ? clusters : Components{{whole, 1, nullptr}}) {
    laws.push_back(are_better ? with_df(*c.law, kClusterDf) : c.law);
    weights.push_back(c.mass);
  }
  frame.final_law = std::make_shared<Mixture>(std::move(laws), Record(weights).vector());
}

}  // namespace convexis
