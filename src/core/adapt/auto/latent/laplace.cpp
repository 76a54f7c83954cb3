#include "core/adapt/auto/latent/laplace.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// Newton's decrement is the squared distance to the mode, in standard deviations.
constexpr double kSettledDecrement = 2e-3;
// A full step that leaves this share of it has met the same curvature all the way.
constexpr double kExactStep = 3e-5;
// An old curvature serves while each step leaves at most this share.
constexpr double kFairStep = 0.2;
constexpr int kFirstNewtonSteps = 100;
constexpr int kLaterNewtonSteps = 25;
// Differences must be careful if some sd given only the later parameters is this many scales.
constexpr double kNearlySingular = 100;
// The slices hold at most this many numbers in all.
constexpr Index kMostSliceNumbers = 30000000;

// Puts the latent parameters in a sparing order, and renumbers the links.
Links reorder(Split& split, Links links) {
  const Rows order = sparing_order(size_of(split.latent), links);
  const Rows before = split.latent;
  Rows place(order.size());
  for (Index k = 0; k < size_of(order); ++k) {
    split.latent[k] = before[order[k]];
    place[order[k]] = k;
  }
  for (auto& [i, j] : links) std::tie(j, i) = std::minmax({place[i], place[j]});
  return links;
}

Differences ordered_differences(Oracle& oracle, Split& split, Links links) {
  links = reorder(split, std::move(links));
  return {oracle, split.latent, std::move(links)};
}

bool is_nearly_singular(const Regressions& law, const Vector& scale) {
  return law.sd.size() > 0 && law.sd.cwiseQuotient(scale).maxCoeff() > kNearlySingular;
}

}  // namespace

Laplace::Laplace(Oracle& oracle, Split split, Links links)
    : oracle_(oracle),
      split_(std::move(split)),
      differences_(ordered_differences(oracle, split_, std::move(links))),
      leanings_(leanings_of(size_of(split_.latent), differences_.links())) {}

Index Laplace::mean_cost() const {
  return (spent_ + 2 * differences_.slope_cost() + differences_.curvature_cost() + 3) /
         (attempts_ + 1);
}

Index Laplace::affordable(Index reserve) const {
  const Index numbers = size_of(leanings_.later) + 3 * leanings_.size();
  return std::min((oracle_.allowance() - reserve) / mean_cost(),
                  kMostSliceNumbers / numbers - static_cast<Index>(slices_.size()));
}

const Slice& Laplace::solve(const Vector& others, const Slice& near, const Vector& guess) {
  const Index before = oracle_.allowance();
  Matrix starts = near.mode.transpose();
  if (guess.size() > 0) append_rows(starts, guess.transpose());
  const Matrix points = split_.join(others.transpose().replicate(starts.rows(), 1), starts);
  Index best = 0;
  const double value = oracle_(points).maxCoeff(&best);
  Slice found;
  if (value > -kInf) {
    found = climb({points.row(best), value, near.scale, is_nearly_singular(near.law, near.scale)},
                  near.law);
  }
  ++attempts_;
  spent_ += before - oracle_.allowance();
  return found.log_mass > -kInf ? slices_.emplace_back(std::move(found)) : failure_;
}

std::optional<bool> Laplace::refresh(Site& site, Regressions& law) {
  for (;;) {
    const auto curvature = differences_.curvature(site);
    if (!curvature) return std::nullopt;
    const auto raised = [&](double share) {
      const Vector& own = curvature->diagonal;
      return regressions_of(differences_.links(), share == 0 ? own : (1 + share) * own.cwiseAbs(),
                            curvature->across);
    };
    double share = 0;
    std::optional<Regressions> found = raised(0);
    while (!found && share < 1e3) found = raised(share = std::max(1e-5, 10 * share));
    if (!found) return std::nullopt;
    law = *std::move(found);
    // A curvature that only just fails to be positive may do so by rounding.
    const bool needs_care = share == 0 ? is_nearly_singular(law, 10 * site.scale) : share < 1e-3;
    if (site.is_careful || !needs_care) return share > 0;
    site.is_careful = true;
    if (!differences_.measure_slope(site)) return std::nullopt;
  }
}

// Moves the site, and returns the multiple of the step that it took, which is 0 if none is higher.
double Laplace::step_along(Site& site, const Vector& step, double promise) {
  const Vector origin = site.point;
  const Vector way = split_.join(Matrix::Zero(1, size_of(split_.others)), step.transpose()).row(0);
  const double before = site.value;
  const auto rises_at = [&](double length) {
    const double value = oracle_.at(origin + length * way);
    if (!(value > site.value)) return false;
    site.value = value;
    site.point = origin + length * way;
    return true;
  };
  double length = 1;
  while (!rises_at(length)) {
    if ((length /= 5) < 1e-7) return 0;
  }
  // From the steep side of an exponential, Newton's step falls far short.
  if (length == 1 && site.value - before > 0.6 * promise && promise > 1) {
    while (length < 100 && rises_at(2 * length)) length *= 2;
  }
  return length;
}

Slice Laplace::climb(Site site, Regressions law) {
  const bool is_cheap = differences_.curvature_cost() <= differences_.slope_cost();
  const int steps = law.sd.size() == 0 ? kFirstNewtonSteps : kLaterNewtonSteps;
  bool is_due = law.sd.size() == 0;
  // Whether the last step was a full one, by a curvature that was measured at its start.
  bool was_exact = false;
  double last = kInf;
  for (int count = 0; count < steps && differences_.measure_slope(site); ++count) {
    const auto pull = [&] { return whiten_gradients(leanings_, law, site.slope.transpose()); };
    const double settled = std::max(kSettledDecrement, 1e3 * rounding_of(site.value));
    double decrement = is_due ? kInf : pull().squaredNorm();
    bool is_true = was_exact && decrement < kExactStep * last;
    const bool is_fresh =
        !is_true && (is_due || is_cheap || decrement < settled || decrement > kFairStep * last);
    if (is_fresh) {
      const std::optional<bool> is_altered = refresh(site, law);
      if (!is_altered) break;
      is_true = !*is_altered;
      decrement = pull().squaredNorm();
    }
    const Vector step = colour(leanings_, law, pull()).row(0);
    if (is_true && decrement < settled) {
      return {split_.others_of(site.point), split_.latent_of(site.point) + step, law, site.scale,
              site.value + decrement / 2 + log_of(law.sd).sum()};
    }
    const double length = step_along(site, step, decrement);
    if (length == 0 && is_fresh) break;
    is_due = length != 1;
    was_exact = is_true && length == 1;
    last = decrement;
  }
  return {};
}

}  // namespace convexis
