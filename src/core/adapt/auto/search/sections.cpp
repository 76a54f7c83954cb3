#include "core/adapt/auto/search/sections.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr Index kMostSections = 16;
// In the log, below the heaviest section: where the tail begins, and where the sections end.
constexpr double kTailDepth = 1.5;
constexpr double kLastDepth = 9;
constexpr double kMostStepGrowth = 2;
// In the log: the most that a step may change any width, in the bulk and in the tail.
constexpr double kBulkFlare = 1;
constexpr double kTailFlare = 2.5;

constexpr int kMostPivotPasses = 10;
// In radians: a turn that ends the passes, and one that the last of them must stay below.
constexpr double kLeastTurn = 3e-4;
constexpr double kMostLastTurn = 0.02;
// In standard deviations: the lengths over which a curvature, and its change, are measured.
constexpr double kCurvatureReach = 0.01;
constexpr double kChangeReach = 0.05;
// In the log of the curvature, over one standard deviation.
constexpr double kLeastGrowth = 0.2;

// The slopes, along the columns of `factor`, of the log of the curvature along `way`.
Vector curvature_slopes(Oracle& oracle, const Vector& point, const Matrix& factor,
                        const Vector& way) {
  const Index d = point.size();
  const Matrix moves = kChangeReach * product(Matrix::Identity(d + 1, d), factor.transpose());
  const Matrix middles = plus_row(moves, point);
  Matrix points = middles;
  for (const double side : {kCurvatureReach, -kCurvatureReach})
    append_rows(points, plus_row(middles, side * way));
  const Vector values = oracle(points);
  const Vector log_curvature = log_of(
      (2 * values.head(d + 1) - values.segment(d + 1, d + 1) - values.tail(d + 1)).cwiseAbs());
  return (log_curvature.head(d).array() - log_curvature[d]) / kChangeReach;
}

// The step after the last of the sections, as a multiple of the one before it.
double step_ratio(const std::vector<Section>& sections, const Flare& flare, bool is_in_tail) {
  const double most_flare = is_in_tail ? kTailFlare : kBulkFlare;
  const double ratio =
      std::min(kMostStepGrowth, most_flare / flare.log_ratio.cwiseAbs().maxCoeff());
  if (sections.size() < 3) return std::min(ratio, 1.0);
  // Where the pivot's own log density bends, a step is at most the standard deviation that implies.
  const Section& a = sections[sections.size() - 3];
  const Section& b = sections[sections.size() - 2];
  const Section& c = sections.back();
  const auto slope = [](const Section& from, const Section& to) {
    return (to.across.log_mass - from.across.log_mass) / (to.at - from.at);
  };
  const double bend = std::abs(2 * (slope(b, c) - slope(a, b)) / (c.at - a.at));
  return std::min(ratio, 1 / (std::sqrt(bend) * std::abs(c.at - b.at)));
}

class SectionTracer {
 public:
  SectionTracer(Oracle& oracle, const Matrix& basis) : oracle_(oracle), basis_(basis) {}

  std::optional<Section> measure(Section guess) {
    const Index rest = basis_.cols() - 1;
    if (!oracle_.affords(section_cost(basis_.cols())) || ++count_ > kMostSections) return {};
    const Vector origin = guess.at * basis_.col(0);
    const Matrix axes = basis_.rightCols(rest).transpose();
    Oracle across([&](const Matrix& v) { return oracle_(plus_row(product(v, axes), origin)); },
                  std::min(2 * climb_cost(rest), oracle_.allowance()));
    const Mode& start = guess.across;
    const double height = across.at(start.centre);
    if (height == -kInf) return {};
    guess.across = climb(across, {start.centre, start.factor, height}, 0, true);
    if (!std::isfinite(guess.across.log_mass) || guess.across.is_in_funnel) return {};
    top_ = std::max(top_, guess.across.log_mass);
    return guess;
  }

  // Goes on beyond the last of two or more sections. One without a smooth peak is no guide to the
  // next, and says little of its own mass.
  void extend(std::vector<Section>& sections) {
    while (sections.back().across.is_peak && sections.back().across.log_mass > top_ - kLastDepth) {
      const Section& before = sections[sections.size() - 2];
      const Section& last = sections.back();
      const Flare flare = flare_between(before, last);
      const double ratio = step_ratio(sections, flare, last.across.log_mass < top_ - kTailDepth);
      std::optional<Section> next = measure(
          {last.at + ratio * (last.at - before.at),
           {last.across.centre, scale_columns(flare.axes, exp_of((1 + ratio) * flare.log_ratio))}});
      if (!next || !next->across.is_peak) return;
      sections.push_back(std::move(*next));
    }
  }

 private:
  Oracle& oracle_;
  const Matrix& basis_;
  Index count_ = 0;
  double top_ = -kInf;
};

}  // namespace

Index section_cost(Index dim) { return dim * (dim + 6); }

Flare flare_between(const Section& from, const Section& to) {
  const Matrix relative = product(invert(from.across.factor), to.across.factor);
  const Spectrum squares = spectrum(gram(relative.transpose()));
  return {product(from.across.factor, squares.vectors), log_of(squares.values) / 2};
}

// Within a section the curvature depends on the pivot alone, so the slope of its log is the pivot.
// Along the way that is measured, a tilt of the section shows three times over.
std::optional<Vector> find_pivot(Oracle& oracle, const Vector& point, const Matrix& factor,
                                 const Vector& guess) {
  const Index d = point.size();
  Vector pivot = cross(factor, guess).normalized();
  double turn = kInf;
  for (int pass = 0; pass < kMostPivotPasses && turn > kLeastTurn; ++pass) {
    // Any way will do that is not along an axis, and is unlike the last.
    Vector mix(d - 1);
    for (Index j = 0; j < d - 1; ++j)
      mix[j] = std::cos(static_cast<double>((pass + 1) * (j + 1) * (j + 1)));
    const Vector way = product(basis_from(pivot).rightCols(d - 1), mix.normalized());
    Vector slopes = curvature_slopes(oracle, point, factor, product(factor, way));
    slopes -= 2 * way.dot(slopes) / 3 * way;
    if (!slopes.allFinite() || !(slopes.dot(pivot) > kLeastGrowth)) return {};
    turn = (slopes.normalized() - pivot).norm();
    pivot = slopes.normalized();
  }
  if (turn > kMostLastTurn) return {};
  return cross(invert(factor), pivot).normalized();
}

std::vector<Section> trace_sections(Oracle& oracle, const Matrix& basis, const Section& first,
                                    double step, double least_narrowing) {
  SectionTracer tracer(oracle, basis);
  const std::optional<Section> middle = tracer.measure(first);
  if (!middle) return {};
  const std::optional<Section> above = tracer.measure({first.at + step, middle->across});
  if (!above || !(flare_between(*middle, *above).log_ratio.sum() < -least_narrowing)) return {};
  std::vector<Section> sections = {*middle, *above};
  // The neck comes first, since draws find the mouth by themselves.
  tracer.extend(sections);
  std::reverse(sections.begin(), sections.end());
  tracer.extend(sections);
  std::reverse(sections.begin(), sections.end());
  return sections;
}

}  // namespace convexis
