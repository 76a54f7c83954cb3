#include "core/adapt/auto/search/ascent.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

constexpr Index kLengths = 5;
// How much a line search's range moves when its best length is at one end.
constexpr double kLengthJump = 200;

struct Climber {
  Mode* mode;
  // In the coordinates of the mode's factor.
  Vector gradient;
  Vector last_step;
};

// A forward step is just long enough to rise above rounding, and a central one above the noise.
std::vector<Vector> gradients_at(Oracle& oracle, const std::vector<Climber>& climbers,
                                 bool forward) {
  std::vector<Stencil> stencils;
  double size = 0;
  for (const Climber& c : climbers) {
    stencils.push_back({c.mode->centre, c.mode->log_density, c.mode->factor});
    size = std::max(size, std::abs(c.mode->log_density));
  }
  const double central_step = std::clamp(3 * std::cbrt(oracle.noise()), 1e-3, 0.5);
  const double forward_step = std::clamp(3e-7 * std::sqrt(size), 1e-5, 1e-2);
  std::vector<Vector> out =
      oracle.slopes(stencils, forward ? forward_step : central_step, !forward);
  for (std::size_t k = 0; k < out.size(); ++k) {
    if (forward && !out[k].allFinite())
      out[k] = oracle.slopes({stencils[k]}, central_step, true)[0];
    // A function that goes in steps has a slope only over a long way.
    if (out[k].isZero(0)) out[k] = oracle.slopes({stencils[k]}, 1, true)[0];
  }
  return out;
}

// BFGS in its product form, which updates the factor itself.
void learn(Climber& climber, Vector next) {
  const Vector& s = climber.last_step;
  if (s.size() > 0) {
    const Vector y = climber.gradient - next;
    const double sy = s.dot(y);
    // On a plane the change in slope is rounding, and would stretch the factor without end.
    if (sy > 1e-6 * s.norm() * y.norm() && y.norm() > 1e-6 * next.norm()) {
      const Vector v = s / std::sqrt(s.squaredNorm() * sy) - y / sy;
      climber.mode->factor += product(product(climber.mode->factor, s), v.transpose());
      next += v * s.dot(next);
    }
  }
  climber.gradient = std::move(next);
}

template <class Stops>
void retire(std::vector<Climber>& climbers, Stops stops) {
  climbers.erase(std::remove_if(climbers.begin(), climbers.end(), stops), climbers.end());
}

}  // namespace

Index step_cost(Index dim, bool forward) { return (forward ? 1 : 2) * dim + kLengths; }

Vector line_search(Oracle& oracle, const std::vector<Mode*>& points, Matrix directions) {
  const Vector lengths = (Vector(kLengths) << 0.1, 0.4, 1, 2.5, 8).finished();
  Matrix origins;
  for (const Mode* point : points) append_rows(origins, point->centre.transpose());
  Vector taken = Vector::Zero(origins.rows());
  Vector range = Vector::Ones(origins.rows());
  Rows open = rows_where(origins.rows(), [](Index) { return true; });
  for (int attempt = 0; attempt < 5 && !open.empty(); ++attempt) {
    const std::vector<LineStep> steps =
        best_lengths(oracle, take_rows(origins, open), take_rows(directions, open), lengths);
    Rows still;
    for (Index k = 0; k < size_of(open); ++k) {
      const Index i = open[k];
      const auto [which, value] = steps[k];
      if (value > points[i]->log_density) {
        points[i]->log_density = value;
        points[i]->centre = (origins.row(i) + lengths[which] * directions.row(i)).transpose();
        taken[i] = lengths[which] * range[i];
        if (which + 1 < kLengths || attempt > 1) continue;
      } else if (taken[i] > 0) {
        continue;
      }
      const double jump = taken[i] > 0 ? kLengthJump : 1 / kLengthJump;
      range[i] *= jump;
      directions.row(i) *= jump;
      still.push_back(i);
    }
    open = std::move(still);
  }
  return taken;
}

void ascend(Oracle& oracle, std::vector<Mode>& points, const Ascent& ascent) {
  if (points.empty()) return;
  std::vector<Climber> climbers;
  for (Mode& point : points) climbers.push_back({&point, {}, {}});
  const Index cost = step_cost(points.front().factor.cols(), false);
  for (Index step = 0;; ++step) {
    const Index afforded = std::max<Index>(0, oracle.allowance() - ascent.reserve) / cost;
    if (size_of(climbers) > afforded) climbers.resize(afforded);
    if (climbers.empty()) return;
    const std::vector<Vector> gradients = gradients_at(oracle, climbers, ascent.forward);
    for (std::size_t k = 0; k < climbers.size(); ++k) learn(climbers[k], gradients[k]);
    retire(climbers,
           [](const Climber& c) { return c.mode->is_peak = !(c.gradient.norm() > 1e-3); });
    if (step == ascent.steps) return;

    std::vector<Mode*> moving;
    Matrix directions;
    Vector before(size_of(climbers));
    for (const Climber& c : climbers) {
      before[size_of(moving)] = c.mode->log_density;
      moving.push_back(c.mode);
      append_rows(directions, product(c.mode->factor, c.gradient).transpose());
    }
    const Vector lengths = line_search(oracle, moving, directions);
    for (Index k = 0; k < lengths.size(); ++k) {
      climbers[k].last_step = lengths[k] * climbers[k].gradient;
      moving[k]->is_peak =
          moving[k]->log_density - before[k] < ascent.least_rise + 10 * oracle.noise();
    }
    retire(climbers, [&](const Climber& c) {
      return c.mode->is_peak || (ascent.has_arrived && ascent.has_arrived(*c.mode));
    });
  }
}

}  // namespace convexis
