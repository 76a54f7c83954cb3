#include "core/adapt/auto/frame/far_bounds.h"

#include <algorithm>
#include <cmath>

#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// In units of the start, or of the point of the range that is nearest to 0. The map keeps every
// digit beside a bound, so a single far one does no harm until the other's share underflows.
constexpr double kFarBound = 1e6;
constexpr double kEndlessBound = 1e100;
// An integral's bounds stay unless this share of its mass lies within this share of them from 0.
constexpr double kNearMass = 1e-3;
constexpr double kNearShare = 1e-4;
constexpr double kSpreadMass = 1e-6;
constexpr Index kMostProbes = 400;

Box without_far_bounds(const Problem& problem) {
  Box box = problem.box;
  for (Index j = 0; j < problem.dim(); ++j) {
    double unit = std::max(1.0, std::abs(std::clamp(0.0, box.lower[j], box.upper[j])));
    if (problem.start.rows() > 0) unit = std::max(unit, problem.start.col(j).cwiseAbs().maxCoeff());
    const bool both_are_far = std::min(-box.lower[j], box.upper[j]) >= kFarBound * unit;
    if (both_are_far || -box.lower[j] >= kEndlessBound * unit) box.lower[j] = -kInf;
    if (both_are_far || box.upper[j] >= kEndlessBound * unit) box.upper[j] = kInf;
  }
  return box;
}

Vector log_mass_of(const Question& question, const Draws& draws, const Vector& log_volume) {
  const Vector out = question.log_target(draws.values, draws.log_base) + log_volume;
  return (out.array() < kInf).select(out, -kInf);
}

double near_reach(const NearBounds& near, Index j) {
  const Box& given = near.limits;
  return kNearShare * std::min(near.box.lower[j] == given.lower[j] ? kInf : -given.lower[j],
                               near.box.upper[j] == given.upper[j] ? kInf : given.upper[j]);
}

// Compares probes at every scale about 0 with probes over the whole range.
void keep_bounds_with_mass(Run& run, const Question& question, Index n, NearBounds& near) {
  const Box& given = near.limits;
  const Index d = given.lower.size();
  const SpacePtr open = near.open();
  const auto [v, log_volume] = multiscale_probes(near.box, *open, n, run.next_key());
  const Draws inner = run.evaluate(open, v);
  const LawPtr wide = isotropic_law(Vector::Zero(d), 1.5);
  Source source = Source::sobol(run.next_key(), 0);
  const Matrix z = wide->sample(source, n);
  const Draws outer = run.evaluate(NearBounds{given, {}, {}}.open(), z);

  Matrix x = inner.x;
  append_rows(x, outer.x);
  Vector log_mass = log_mass_of(question, inner, log_volume);
  append_rows(log_mass, log_mass_of(question, outer, -wide->log_density_of(z)));
  // With no sign of the mass, only a search about 0 has any hope.
  if (log_mass.maxCoeff() == -kInf) return;
  const Vector weight = normalised_weights(log_mass);
  for (Index j = 0; j < d; ++j) {
    if (weight.dot(indicator_above(-x.col(j).cwiseAbs(), -near_reach(near, j))) > kNearMass)
      continue;
    near.box.lower[j] = given.lower[j];
    near.box.upper[j] = given.upper[j];
  }
  if (weight.tail(n).sum() > kSpreadMass) near.spread = outer.x;
}

}  // namespace

Vector NearBounds::is_near(const Matrix& v) const {
  Vector out = Vector::Ones(v.rows());
  if (spread.rows() == 0) return out;
  const Matrix x = open()->image(v);
  for (Index j = 0; j < x.cols(); ++j)
    out.array() *= indicator_above(-x.col(j).cwiseAbs(), -near_reach(*this, j)).array();
  return out;
}

NearBounds near_bounds(Run& run, const Question& question, Index budget) {
  const Box& given = run.problem().box;
  NearBounds near{without_far_bounds(run.problem()), given, {}};
  const auto has_all = [&] {
    return near.box.lower == given.lower && near.box.upper == given.upper;
  };
  if (!has_all() && !question.is_density())
    keep_bounds_with_mass(run, question, std::min(kMostProbes, budget / 20), near);
  return has_all() ? NearBounds{given, {}, {}} : near;
}

}  // namespace convexis
