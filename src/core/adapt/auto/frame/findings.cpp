#include "core/adapt/auto/frame/findings.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// In the log of the mass. Laplace's approximation is seldom so far out that a lighter mode counts.
constexpr double kNegligibleDepth = 18;
constexpr double kTrailDepth = 25;
constexpr Index kMostTrail = 10000;

}  // namespace

void Trail::add(const Matrix& more, const Vector& values) {
  if (more.cols() > kMostForCurvature) return;
  const auto d = static_cast<double>(more.cols());
  const double floor = (log_density.size() == 0 ? -kInf : log_density.maxCoeff()) - kTrailDepth - d;
  // The points of one stencil are all but the same, so only one of them is kept.
  const Rows rows = rows_where(values.size(), [&](Index i) {
    return values[i] > floor && values[i] < kInf &&
           (i == 0 || std::abs(values[i] - values[i - 1]) > 0.01);
  });
  if (rows.empty() || points.rows() >= kMostTrail) return;
  append_rows(points, take_rows(more, rows));
  append_rows(log_density, take_rows(values, rows));
}

Trail Trail::above(double floor) const {
  const Rows rows = rows_where(points.rows(), [&](Index i) { return log_density[i] > floor; });
  return {take_rows(points, rows), take_rows(log_density, rows)};
}

void Findings::add_modes(const ModeSet& modes, bool is_vouched, const Vector& origin,
                         const Matrix& whitening) {
  for (const KnownMode& known : modes.all()) {
    Mode mode = known.mode;
    met_funnel = met_funnel || mode.is_in_funnel;
    mode.log_mass = modes.likely_log_mass(known);
    if (!known.is_given && mode.log_mass < modes.heaviest().mode.log_mass - kNegligibleDepth)
      continue;
    const auto d = static_cast<double>(mode.centre.size());
    const bool is_origin = origin.size() > 0 && mode.centre == origin;
    if (origin.size() > 0) {
      mode.centre = product(whitening, mode.centre - origin);
      mode.factor = product(whitening, mode.factor);
    }
    const EllipticalPtr law = is_origin || mode.factor.isIdentity(0)
                                  ? isotropic_law(mode.centre, 1)
                                  : normal_from_factor(mode.centre, mode.factor);
    add({mode.centre, law, mode.log_mass + d * kLogTwoPi / 2, is_vouched, known.is_separate,
         known.is_given ? Finding::Source::kStart : Finding::Source::kSearch});
  }
}

bool Findings::has_crowd() const {
  return std::any_of(places_.begin(), places_.end(),
                     [](const Finding& place) { return place.is_in_crowd(); });
}

Vector Findings::shares() const {
  double top = -kInf;
  for (const Finding& place : places_) top = std::fmax(top, place.log_mass);
  Vector shares(size_of(places_));
  for (Index k = 0; k < shares.size(); ++k) {
    const double log_mass = places_[k].log_mass;
    shares[k] = std::isnan(log_mass) ? 1 : std::exp(std::max(log_mass - top, -50.0));
  }
  return shares / shares.sum();
}

Index Findings::count_holding(double least) const {
  const Vector share = shares();
  return size_of(rows_where(share.size(), [&](Index k) {
    return places_[k].is_separate && places_[k].source != Finding::Source::kProposal &&
           share[k] >= least;
  }));
}

}  // namespace convexis
