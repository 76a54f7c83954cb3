#include "core/adapt/auto/latent/marginal_search.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

constexpr int kMostSweeps = 12;
constexpr int kMostNewtonRounds = 12;
constexpr int kMostOnLine = 16;
constexpr int kMostRefinements = 4;
// A bracket whose ends are less than this below its best point shows the curvature well enough.
constexpr double kTightBracket = 12;
// A sweep that gains less than this for each axis has come among the mass.
constexpr double kNearGain = 6;
// In squared standard deviations for each axis: a centre need be no nearer to the mode.
constexpr double kCentred = 0.15;
// The most that one measurement of the curvature may stretch an axis, and shrink it.
constexpr double kMostStretch = 3;
constexpr double kMostShrinking = 6;
// Skew can make a one-sided difference seem to show a correlation of 1.
constexpr double kMostCorrelation = 0.8;

struct Parabola {
  double top;
  // NaN unless it opens downwards.
  double sd;
};

// The heights along one line, by their distance from its origin.
using Heights = std::map<double, const Slice*>;

Parabola parabola_from(Heights::const_iterator first) {
  const auto middle = std::next(first);
  const auto last = std::next(middle);
  const auto slope = [](auto a, auto b) {
    return (b->second->log_mass - a->second->log_mass) / (b->first - a->first);
  };
  const double bend =
      2 * (slope(first, middle) - slope(middle, last)) / (last->first - first->first);
  if (!(bend > 0 && bend < kInf)) return {kNaN, kNaN};
  return {(first->first + middle->first) / 2 + slope(first, middle) / bend, 1 / std::sqrt(bend)};
}

// Where to look beyond the highest point, which is at an end.
double beyond_end(const Heights& heights, bool is_last) {
  const auto end = is_last ? std::prev(heights.end()) : heights.begin();
  const auto inner = is_last ? std::prev(end) : std::next(end);
  const double gap = end->first - inner->first;
  const double rise = end->second->log_mass - inner->second->log_mass;
  if (heights.size() == 2) return end->first + (is_last ? 2 : 1) * gap;
  const double wanted = (parabola_from(is_last ? std::prev(inner) : end).top - end->first) / gap;
  // Only a steep rise shows that the gap is short beside the way to go.
  return end->first + gap * (wanted > 2 ? std::min(wanted, std::max(2.0, rise)) : 2);
}

class MarginalClimb {
 public:
  MarginalClimb(Laplace& laplace, const Slice& start, Matrix axes, Index reserve)
      : laplace_(laplace), best_(&start), axes_(std::move(axes)), reserve_(reserve) {}

  Mode run() {
    const Index k = axes_.cols();
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      const double before = best_->log_mass;
      for (Index j = 0; j < k; ++j) axes_.col(j) *= search_line(axes_.col(j));
      // Sweeps zigzag where the parameters are correlated, so the whole move is tried again.
      const double gain = best_->log_mass - before;
      if (gain < kNearGain * static_cast<double>(k) || (sweep > 1 && newton_round())) break;
    }
    bool is_peak = false;
    for (int round = 0; round < kMostNewtonRounds && !is_peak && affords(2 * k + 1); ++round)
      is_peak = newton_round();
    return {best_->others, axes_, best_->log_mass, best_->log_mass + log_determinant(axes_),
            is_peak};
  }

 private:
  bool affords(Index slices) const { return laplace_.affordable(reserve_) >= slices; }

  // The slice at t, from the two nearest on the line.
  const Slice& solve_on(const Heights& heights, const Vector& way, double t) {
    std::vector<std::pair<double, const Slice*>> near;
    for (const auto& entry : heights) {
      if (entry.second->log_mass > -kInf) near.emplace_back(entry);
    }
    std::stable_sort(near.begin(), near.end(), [t](const auto& a, const auto& b) {
      return std::abs(a.first - t) < std::abs(b.first - t);
    });
    const auto [at, nearest] = near.front();
    Vector guess;
    if (near.size() > 1)
      guess =
          nearest->mode + (t - at) / (near[1].first - at) * (near[1].second->mode - nearest->mode);
    return laplace_.solve(heights.at(0)->others + t * way, *nearest, guess);
  }

  // Moves to the best point along a line, and returns the sd there as a multiple of `way`.
  double search_line(const Vector& way) {
    Heights heights = {{0, best_}};
    double sd = 1;
    double next = 1;
    bool trusts_parabola = true;
    for (int count = 0, refinements = 0; count < kMostOnLine && affords(1); ++count) {
      heights[next] = &solve_on(heights, way, next);
      const auto top = std::max_element(heights.begin(), heights.end(), [](auto a, auto b) {
        return a.second->log_mass < b.second->log_mass;
      });
      best_ = top->second;
      if (top == heights.begin() || std::next(top) == heights.end()) {
        next = beyond_end(heights, top != heights.begin());
        continue;
      }
      const auto below = std::prev(top);
      const auto above = std::next(top);
      const auto lowest = below->second->log_mass < above->second->log_mass ? below : above;
      const Parabola parabola = parabola_from(below);
      const double width = above->first - below->first;
      const double before = std::exchange(
          sd, parabola.sd > 0 ? std::min(parabola.sd, 10 * width)
                              : std::abs(lowest->first - top->first) / kMostShrinking);
      const bool is_confirmed = refinements > 0 && std::abs(std::log(sd / before)) < 0.05 &&
                                std::abs(parabola.top - top->first) < sd;
      if (best_->log_mass - lowest->second->log_mass < kTightBracket || is_confirmed ||
          refinements++ == kMostRefinements)
        break;
      trusts_parabola =
          (refinements == 1 || next == top->first) && std::abs(parabola.top - top->first) > sd / 2;
      next = trusts_parabola ? parabola.top : (2 * top->first + lowest->first) / 3;
    }
    return sd;
  }

  // Measures the curvature, whitens the axes by it and takes Newton's step. Returns whether both
  // the centre and the axes were good already.
  bool newton_round() {
    const Index k = axes_.cols();
    if (!affords(2 * k + 1)) return false;
    const Slice& centre = *best_;
    const auto visit = [&](const Vector& move, const Slice& near, const Vector& guess) -> auto& {
      const Slice& slice = laplace_.solve(centre.others + move, near, guess);
      if (slice.log_mass > best_->log_mass) best_ = &slice;
      return slice;
    };
    // A side with no value counts as a steep one.
    const auto change = [&](const Slice& slice) {
      return std::max(slice.log_mass - centre.log_mass, -kMostShrinking * kMostShrinking);
    };
    std::vector<const Slice*> ups;
    Vector slope(k);
    Matrix curvature = Matrix::Zero(k, k);
    for (Index j = 0; j < k; ++j) {
      const Slice& up = *ups.emplace_back(&visit(axes_.col(j), centre, {}));
      const Slice& down = visit(-axes_.col(j), centre,
                                up.log_mass > -kInf ? Vector(2 * centre.mode - up.mode) : Vector());
      slope[j] = (change(up) - change(down)) / 2;
      curvature(j, j) = -change(up) - change(down);
    }
    const bool has_crosses = affords(k * (k - 1) / 2 + 1) && curvature.maxCoeff() < kTightBracket;
    for (Index j = 0; j < k && has_crosses; ++j) {
      for (Index i = 0; i < j; ++i) {
        const Slice& both =
            visit(axes_.col(i) + axes_.col(j), *ups[i], ups[i]->mode + ups[j]->mode - centre.mode);
        const double most =
            kMostCorrelation * std::sqrt(std::abs(curvature(i, i) * curvature(j, j)));
        curvature(i, j) = curvature(j, i) =
            std::clamp(change(*ups[i]) + change(*ups[j]) - change(both), -most, most);
      }
    }
    const Spectrum principal = spectrum(curvature);
    const Vector stretch =
        principal.values.cwiseMax(1 / (kMostStretch * kMostStretch)).cwiseSqrt().cwiseInverse();
    const Matrix root = recompose(principal.vectors, stretch);
    const Vector pull = product(root, slope);
    axes_ = product(axes_, root);
    const bool is_white = stretch.maxCoeff() < 2 && stretch.minCoeff() > 0.5;
    if (pull.squaredNorm() < kCentred * static_cast<double>(k)) {
      best_ = &centre;
      return is_white;
    }
    const Slice* of_stencil = std::exchange(best_, &centre);
    if (pull.squaredNorm() > kTightBracket) {
      search_line(product(axes_, pull));
    } else {
      visit(product(axes_, pull), centre, {});
    }
    if (of_stencil->log_mass > best_->log_mass) best_ = of_stencil;
    return is_white && best_->log_mass - centre.log_mass < 2 * kCentred * static_cast<double>(k);
  }

  Laplace& laplace_;
  const Slice* best_;
  Matrix axes_;
  Index reserve_;
};

}  // namespace

Mode climb_marginal(Laplace& laplace, const Slice& start, Matrix axes, Index reserve) {
  return MarginalClimb(laplace, start, std::move(axes), reserve).run();
}

}  // namespace convexis
