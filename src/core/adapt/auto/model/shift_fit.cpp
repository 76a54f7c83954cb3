#include "core/adapt/auto/model/shift_fit.h"

#include <algorithm>
#include <cmath>

#include "core/adapt/auto/model/alike.h"
#include "core/laws/ramps.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Enough for the means of a few groups of coordinates.
constexpr Index kSteadyPoints = 16;
// A shift with a smaller share of a point leaves it out.
constexpr double kLeastShare = 0.01;
// Two shifts that are nearer do the work of one. Noise moves them apart, but a lone point that is
// far from all others still has a shift of its own.
constexpr double kLeastApart = 1;
constexpr double kTwinNoise = 2;
constexpr double kMostTwinNoise = 8;
// Unit width along a direction of this variance adds a tenth to the second moment.
constexpr double kSplitVariance = 1.4;
constexpr int kPowerSteps = 12;
constexpr int kShiftPasses = 3;

Matrix centres_of(const Shifts& shifts) {
  Matrix out(shifts.front().centre.size(), size_of(shifts));
  for (Index k = 0; k < out.cols(); ++k) out.col(k) = shifts[k].centre;
  return out;
}

// A minor region gets more than its share, since the sample may have underrated it.
Vector shares_of(const Shifts& shifts) {
  Vector mass(size_of(shifts));
  Vector doubt(size_of(shifts));
  for (Index k = 0; k < mass.size(); ++k) {
    mass[k] = std::max(shifts[k].mass, 1e-12);
    doubt[k] = std::sqrt(mass[k] / std::max(shifts[k].support, 1.0));
  }
  return mass + doubt / std::sqrt(static_cast<double>(mass.size()));
}

// The points that belong to one shift, with weights that sum to 1.
struct Cluster {
  Rows rows;
  Vector weight;
  double mass;
};

std::vector<Cluster> clusters_of(const Shifts& shifts, const WeightedSample& sample) {
  const Matrix centres = centres_of(shifts);
  Vector masses(centres.cols());
  for (Index k = 0; k < masses.size(); ++k) masses[k] = std::max(shifts[k].mass, 1e-12);
  Matrix r = minus_row(product(sample.u, centres), squared_row_norms(centres.transpose()) / 2);
  Vector unused(r.rows());
  kernels().mix(kernel_output(r), masses.data(), unused.data());
  const Vector steady = steady_weights(sample.weight);
  std::vector<Cluster> out;
  for (Index k = 0; k < r.cols(); ++k) {
    const Vector share = masses[k] * r.col(k);
    const Rows rows = rows_where(r.rows(), [&](Index i) { return share[i] > kLeastShare; });
    const Vector weight = take_rows(steady.cwiseProduct(share), rows);
    const double mass = weight.sum();
    out.push_back({rows, weight / std::max(mass, 1e-300), mass});
  }
  return out;
}

// Whether one shift between the two would fit as well, once the noise in them is allowed for.
bool are_twins(const Shift& a, const Shift& b) {
  const double square = (a.centre - b.centre).squaredNorm();
  const double noise = (a.parameters + 1) / a.support + (b.parameters + 1) / b.support;
  return square - std::min(noise * kTwinNoise, kMostTwinNoise) < kLeastApart * kLeastApart;
}

void step_shifts(Shifts& shifts, const WeightedSample& sample) {
  Shifts kept;
  for (const Cluster& own : clusters_of(shifts, sample)) {
    if (!(own.mass > 1e-12)) continue;
    const Matrix u = take_rows(sample.u, own.rows);
    const Vector mean = cross(u, own.weight);
    Shift shift{{}, own.mass, effective_size(own.weight), 0};
    const Vector variance = cross(u.cwiseAbs2(), own.weight) - mean.cwiseAbs2();
    shift.centre = denoise(mean, variance.cwiseMax(1.0) / shift.support, shift.parameters);
    const auto twin = std::find_if(kept.begin(), kept.end(),
                                   [&](const Shift& other) { return are_twins(shift, other); });
    if (twin == kept.end()) {
      kept.push_back(std::move(shift));
    } else {
      twin->mass += shift.mass;
      twin->centre += shift.mass / twin->mass * (shift.centre - twin->centre);
    }
  }
  const double ess = effective_size(steady_weights(sample.weight));
  // A shift on one or two points is noise, unless those are a fair part of all there are.
  const auto is_idle = [&](const Shift& s) { return s.support < 2.5 && s.mass * ess < 0.3; };
  kept.erase(std::remove_if(kept.begin(), kept.end(), is_idle), kept.end());
  if (!kept.empty()) shifts = std::move(kept);
}

// Half the way between two shifts that would serve the cluster better, or nothing. Its direction
// has a variance beyond what Marchenko and Pastur's (1967) law gives to noise.
Vector parting_of(const Cluster& own, const Matrix& points, std::uint64_t key) {
  // One heavy point would pass for a direction.
  Vector weight = own.weight.cwiseMin(own.weight.squaredNorm());
  weight /= weight.sum();
  const double n = effective_size(weight);
  if (!(n >= 8)) return {};
  const Matrix u = take_rows(points, own.rows);
  const Matrix root = scale_rows(minus_row(u, cross(u, weight)), weight.cwiseSqrt());
  Vector axis(u.cols());
  Source::independent(key).normal(axis);
  for (int step = 0; step < kPowerSteps; ++step)
    axis = cross(root, product(root, axis)).normalized();
  const double ratio = static_cast<double>(u.cols()) / n;
  const double variance = product(root, axis).squaredNorm();
  const double noise = std::pow(1 + std::sqrt(ratio) + 1 / std::sqrt(n), 2);
  if (!(variance > std::max(noise, kSplitVariance + ratio))) return {};
  return std::sqrt(variance - ratio - 1) * axis;
}

bool split_shifts(Shifts& shifts, const WeightedSample& sample, Index most, std::uint64_t key) {
  const Index before = size_of(shifts);
  if (before >= most) return false;
  const std::vector<Cluster> clusters = clusters_of(shifts, sample);
  Vector masses(before);
  for (Index k = 0; k < before; ++k) masses[k] = clusters[k].mass;
  for (const Index k : largest_rows(masses, before)) {
    if (size_of(shifts) >= most) break;
    const Vector parting = parting_of(clusters[k], sample.u, child_key(key, k));
    if (parting.size() == 0) continue;
    shifts[k].mass /= 2;
    Shift other = shifts[k];
    shifts[k].centre += parting;
    other.centre -= parting;
    shifts.push_back(std::move(other));
  }
  return size_of(shifts) > before;
}

struct Ramp {
  double edge;
  double slope;
};

// `place` is where the points lie along the normal, and `square` what each adds to the second
// moment under the standard normal law.
Ramp best_ramp(Vector place, const Vector& weight, Vector square) {
  const double n = effective_size(weight);
  const double mean = weight.dot(place);
  const double sd = std::sqrt(weight.dot((place.array() - mean).square().matrix()) + 1 / (n * n));
  // One more point stands for those that lie nearer than any yet seen.
  const Vector counts = indicator_above(weight, 0.05 / n);
  const double nearest = (counts.array() > 0).select(place, mean).minCoeff();
  append_rows(place, Vector::Constant(1, nearest - sd * std::min(1.0, 3 / std::sqrt(n))));
  append_rows(square, Vector::Constant(1, square.sum() / n));

  const Vector steepness = (Vector(7) << 1, 1.2, 1.5, 2, 3, 5, 9).finished() * std::max(mean, 1.0);
  Ramp best{mean + kIdleEdge, mean};
  double least = kInf;
  for (const double depth : {-1.0, -0.75, -0.5, -0.2, 0.2, 0.7, 1.5, 4.0}) {
    const double edge = mean + depth * sd;
    const Vector gap = (edge - place.array()).max(0.0);
    const Vector log_mass = ramp_log_mass(Vector::Constant(steepness.size(), edge), steepness);
    for (Index k = 0; k < steepness.size(); ++k) {
      const double moment =
          log_mass[k] + std::log(square.dot(exp_of((steepness[k] * gap).cwiseMin(600.0))));
      if (moment < least) best = {edge, steepness[k]};
      least = std::fmin(least, moment);
    }
  }
  return best;
}

}  // namespace

Vector steady_weights(const Vector& weight) {
  const Vector clipped = clip_weights(weight, std::min(kSteadyPoints, weight.size() / 4));
  return clipped / clipped.sum();
}

void refit_shifts(Shifts& shifts, const WeightedSample& sample, Index most, std::uint64_t key) {
  if (shifts.empty()) shifts.push_back({Vector::Zero(sample.u.cols())});
  step_shifts(shifts, sample);
  for (int pass = 0;
       pass < kShiftPasses && split_shifts(shifts, sample, most, child_key(key, pass)); ++pass) {
    for (int step = 0; step < 3; ++step) step_shifts(shifts, sample);
  }
  if (shifts.size() > 1) step_shifts(shifts, sample);
}

LawPtr law_of(const Shifts& shifts) { return shifts_law(centres_of(shifts), shares_of(shifts)); }

LawPtr ramps_along(const Shifts& shifts, const WeightedSample& sample) {
  const std::vector<Cluster> clusters = clusters_of(shifts, sample);
  const Vector log_height = sample.log_density + squared_row_norms(sample.u) / 2;
  Matrix normals = directions_of(centres_of(shifts));
  Vector edges(normals.cols());
  Vector slopes(normals.cols());
  for (Index k = 0; k < normals.cols(); ++k) {
    const Cluster& own = clusters[k];
    const double length = shifts[k].centre.norm();
    Ramp ramp{length + kIdleEdge, length};
    if (length > 1e-3 && own.mass > 1e-12) {
      // Each point has drawn the centre towards itself.
      const Vector place = product(take_rows(sample.u, own.rows), normals.col(k)) -
                           own.weight * (shifts[k].parameters / std::max(length, 1.0));
      ramp = best_ramp(place, own.weight,
                       normalised_weights(log_of(own.weight) + take_rows(log_height, own.rows)));
    }
    edges[k] = ramp.edge;
    slopes[k] = ramp.slope;
  }
  return std::make_shared<Ramps>(std::move(normals), edges, slopes, shares_of(shifts));
}

double optimism_of(const Shifts& shifts) {
  double out = 0;
  for (const Shift& s : shifts) out += s.mass * (s.parameters + 1) / std::max(s.support, 1.0);
  return out;
}

}  // namespace convexis
