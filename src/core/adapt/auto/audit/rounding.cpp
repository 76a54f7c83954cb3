// A draw is evaluated at the nearest double, which is harmless unless the function changes from one
// double to the next, or goes on changing where the doubles have come to a bound.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/audit/audit.h"
#include "core/adapt/auto/state/ends.h"
#include "core/numerics/roots.h"
#include "core/random/lattice.h"
#include "core/run/run.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A draw is suspect if a relative move this small leaves a coordinate as it was, or changes the
// last proposal's log density by kSteep.
constexpr double kNudge = 1e-9;
constexpr double kSteep = 1e-4;
// So is one with a coordinate this small or large, which is halfway to the exponent's limits.
constexpr double kFarOut = 1e150;
// The whole pool is looked at only if suspects have this share of a sample of this size.
constexpr double kSuspectShare = 1e-8;
constexpr Index kScreened = 600;
// At a pole, about the square of the suspects' share is lost. That may be too little for any draw
// to show, and still more than a lattice's error.
constexpr double kUnsafeSuspectShare = 1e-6;
constexpr Index kOutermost = 200;
// The trend before a bound is taken over this factor in the distance from it.
constexpr double kTrendFactor = 1000;
// The cells around a pole |x|^-p hold 1 - p times what is lost at it.
constexpr double kPoleFactor = 3;
// The most coordinates, over all points, whose next double is looked for.
constexpr Index kMostNextDoubles = 2048;

// The log of how much a term changes over so many further spans, if it goes on as a power.
double log_further_change(double before, double now, double spans) {
  if (before == 0 || now == 0 || (before > 0) != (now > 0))
    return std::log(spans * std::abs(now - before));
  const double growth = spans * (std::log(std::abs(now)) - std::log(std::abs(before)));
  return std::log(std::abs(now)) + (growth > 30 ? growth : std::log(std::abs(std::expm1(growth))));
}

// The coordinates of x that a space's passive ones move. They need not follow u at all.
Rows passive_columns(const Space& space) {
  const Matrix origin = Matrix::Zero(1, space.latent_dim());
  Matrix moved(1, space.dim());
  Vector unused(1);
  space.map_with(origin, Matrix::Ones(1, space.passive_dim()), moved, unused);
  const Matrix gap = (moved - space.image(origin)).cwiseAbs();
  return rows_where(gap.size(), [&](Index j) { return gap(j) > 0; });
}

struct Suspicion {
  Suspicion(const Knowledge& known, const Matrix& u)
      : x(known.frame.space->image(u)), nudged(known.frame.space->image((1 - kNudge) * u)) {
    for (const Index j : passive_columns(*known.frame.space)) nudged.col(j).setConstant(kNaN);
    const Law& last = *known.pool.last_proposal();
    const Vector change = last.log_density_of(u) - last.log_density_of((1 - kNudge) * u);
    suspects = rows_where(u.rows(), [&](Index i) {
      return std::abs(change[i]) > kSteep || (x.row(i).array() == nudged.row(i).array()).any() ||
             is_extreme(x.row(i).transpose(), kFarOut);
    });
  }

  Matrix x;
  Matrix nudged;
  Rows suspects;
};

// Straight ways in u, along each of which one coordinate of x is watched.
struct Ways {
  Matrix at(const Vector& log_length) const { return from + scale_rows(along, exp_of(log_length)); }
  Vector watch(const Vector& log_length) const {
    const Matrix x = space.image(at(log_length));
    Vector out(x.rows());
    for (Index i = 0; i < x.rows(); ++i) out[i] = x(i, coordinate[i]);
    return out;
  }
  // The log of the least length at which it has moved by more than `gap`.
  Vector log_length_to_move(const Vector& gap) const {
    const Vector least = Vector::Constant(from.rows(), std::log(kTiny));
    const Vector start = watch(Vector::Constant(from.rows(), -kInf));
    const auto has_moved = [&](const Vector& log_length) -> Vector {
      return indicator_above((watch(log_length) - start).cwiseAbs() - gap, 0).array() - 0.5;
    };
    return bisect(has_moved, {least, Vector::Zero(from.rows())}, 44).high;
  }

  const Space& space;
  Matrix from = {};
  Matrix along = {};
  Rows coordinate = {};
};

class RoundingAudit {
 public:
  explicit RoundingAudit(Audit& audit)
      : audit_(audit),
        known_(audit.known),
        screen_(known_, known_.pool.u),
        log_target_(known_.log_target()),
        native_(native_space(nullptr, known_.problem.box)) {
    // A transport rises with each coordinate of u, so these come to the ends of its range.
    const Vector far = (Vector(4) << -1e4, -40, 40, 1e4).finished();
    Matrix u = product(far, Matrix::Ones(1, known_.dim()));
    Matrix x = known_.frame.space->image(u);
    append_rows(u, known_.pool.u);
    append_rows(x, screen_.x);
    for (Index j = 0; j < x.cols(); ++j) {
      for (const double way : {-1, 1}) {
        Index row = 0;
        const double end =
            way * x.col(j).array().isNaN().select(-kInf, way * x.col(j)).maxCoeff(&row);
        (way < 0 ? lowest_ : highest_).push_back({end, u.row(row).transpose()});
      }
    }
  }

  void run() {
    Rows bound;
    Rows coordinates;
    Rows inner;
    for (const Index i : screen_.suspects) {
      if (log_target_[i] == -kInf) continue;
      const Rows stuck = rows_where(screen_.x.cols(), [&](Index j) { return is_at_bound(i, j); });
      if (stuck.empty()) inner.push_back(i);
      bound.insert(bound.end(), stuck.size(), i);
      coordinates.insert(coordinates.end(), stuck.begin(), stuck.end());
    }
    if (!bound.empty()) audit_bounds(bound, coordinates);
    if (!inner.empty()) audit_gaps(inner);
  }

 private:
  // The end of a coordinate's range, and a point u where it is reached.
  struct Extreme {
    double x;
    Vector u;
  };

  bool is_at_bound(Index i, Index j) const {
    const double x = screen_.x(i, j);
    return x == screen_.nudged(i, j) && (x == lowest_[j].x) != (x == highest_[j].x);
  }

  void add_way(Ways& ways, Index i, Index j, bool upwards) const {
    const Vector from = known_.pool.u.row(i).transpose();
    append_rows(ways.from, from.transpose());
    append_rows(ways.along, ((upwards ? highest_ : lowest_)[j].u - from).transpose());
    ways.coordinate.push_back(j);
  }

  // A function that is random differs between any two calls, and cannot be judged.
  bool repeats(const Matrix& x, const Draws& draws) const {
    const Draws again = audit_.run.evaluate(native_, x);
    const auto agree = [](const Matrix& a, const Matrix& b) {
      return !((a - b).array().abs() > 1e-9 * a.array().abs()).any();
    };
    return agree(draws.values, again.values) && agree(draws.log_base, again.log_base);
  }

  // The function's trend before the bound is carried on to where each draw should have been.
  void audit_bounds(const Rows& rows, const Rows& coordinates) {
    const Vector log_mass = take_rows(log_target_ - known_.pool.log_count, rows);
    const auto [chosen, log_count] = pick_suspects(log_mass, Vector::Zero(log_mass.size()),
                                                   audit_.allowance / 6, audit_.run.next_key());
    const Index n = size_of(chosen);
    if (n == 0) return;
    Ways ways{*known_.frame.space};
    Rows own;
    Vector gap(n);
    for (const Index k : chosen) {
      const double end = screen_.x(rows[k], coordinates[k]);
      add_way(ways, rows[k], coordinates[k], end == lowest_[coordinates[k]].x);
      const double size = std::abs(end);
      gap[size_of(own)] = size > kFarOut       ? size * (1 - 1 / kTrendFactor)
                          : size < 1 / kFarOut ? kTrendFactor * kTiny
                                               : kTrendFactor * (size - std::nextafter(size, 0.0));
      own.push_back(rows[k]);
    }
    const Vector log_depth = ways.log_length_to_move(Vector::Zero(n));
    const Vector log_back = ways.log_length_to_move(gap);
    const Vector moved = ways.watch(log_back);
    const Matrix x = take_rows(screen_.x, own);
    Matrix earlier = x;
    for (Index i = 0; i < n; ++i) earlier(i, ways.coordinate[i]) = moved[i];
    const Draws here = audit_.run.evaluate(native_, x);
    const Draws before = audit_.run.evaluate(native_, earlier);
    if (!repeats(x, here)) return;

    const Matrix now = audit_.terms_of(here);
    const Matrix then =
        scale_rows(audit_.terms_of(before), exp_of(before.log_base - here.log_base));
    Matrix log_sizes(n, now.cols());
    for (Index at = 0; at < now.size(); ++at) {
      const double spans = 1 / std::max(std::expm1(log_back[at % n] - log_depth[at % n]), 1e-6);
      log_sizes(at) = log_further_change(then(at), now(at), spans);
    }
    audit_.add(log_sizes, take_rows(known_.pool.log_weight(), own) + log_count);
  }

  // Rounding up and down cancel to first order, so what counts is the square of the relative change
  // from one double to the next.
  void audit_gaps(const Rows& rows) {
    const Index d = screen_.x.cols();
    const Vector log_mass = take_rows(log_target_ - known_.pool.log_count, rows);
    const auto [chosen, log_count] =
        pick_suspects(log_mass, log_mass + take_rows(log_target_, rows),
                      std::min(audit_.allowance / 6, kMostNextDoubles / d), audit_.run.next_key());
    const Index n = size_of(chosen);
    if (n == 0) return;
    Ways ways{*known_.frame.space};
    Rows own;
    for (const Index k : chosen) {
      own.push_back(rows[k]);
      for (Index j = 0; j < d; ++j) add_way(ways, rows[k], j, own.size() % 2 == 0);
    }
    const Vector next = ways.watch(ways.log_length_to_move(Vector::Zero(n * d)));
    const Matrix x = take_rows(screen_.x, own);
    const Draws here = audit_.run.evaluate(native_, x);
    const Draws there =
        audit_.run.evaluate(native_, Eigen::Map<const Matrix>(next.data(), d, n).transpose());
    if (!repeats(x, here)) return;

    const Matrix first = audit_.terms_of(here);
    const Matrix second =
        scale_rows(audit_.terms_of(there), exp_of(there.log_base - here.log_base));
    Matrix log_sizes(n, first.cols());
    for (Index at = 0; at < first.size(); ++at) {
      const double change = std::abs(first(at) - second(at)) / std::abs(first(at));
      log_sizes(at) = std::log(std::abs(first(at)) * (change < 1 ? change * change : 1));
    }
    audit_.add(log_sizes, take_rows(known_.pool.log_weight(), own).array() + log_count.array() +
                              std::log(kPoleFactor));
  }

  Audit& audit_;
  const Knowledge& known_;
  Suspicion screen_;
  Vector log_target_;
  SpacePtr native_;
  std::vector<Extreme> lowest_;
  std::vector<Extreme> highest_;
};

// The share of the target at those of the pool's outermost draws that are suspect. They are too
// light to be in a thinned sample.
double outermost_suspects(const Knowledge& known) {
  const Rows outermost = largest_rows(squared_row_norms(known.pool.u), kOutermost);
  const Vector weight = normalised_weights(known.log_target() - known.pool.log_count);
  const Suspicion suspicion(known, take_rows(known.pool.u, outermost));
  return take_rows(take_rows(weight, outermost), suspicion.suspects).sum();
}

}  // namespace

void audit_rounding(Audit& audit) {
  const Knowledge& known = audit.known;
  if (known.problem.discrete) return;
  const WeightedSample sample = thin_pool(known.pool, known.log_target(), kScreened, 0);
  if (sample.size() == 0) return;
  const double share = take_rows(sample.weight, Suspicion(known, sample.u).suspects).sum();
  if (share > kSuspectShare) RoundingAudit(audit).run();
  if (known.dim() <= kLatticeCoordinates)
    audit.known.loses_digits = share + outermost_suspects(known) > kUnsafeSuspectShare;
}

}  // namespace convexis
