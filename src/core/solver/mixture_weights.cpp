// He and Owen's barrier method, with changes that cut its hundred Newton steps to under ten: a
// cheap first guess, primal-dual steps, and a barrier that Mehrotra's predictor sets at each step.
//
// The objective is the largest of some constraints c_k(alpha): one per integrand for the maximum,
// and a single one for the sum.
#include "core/solver/mixture_weights.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/solver/mean_squares.h"
#include "core/solver/newton_system.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// Floors whose sum is this near to 1 fix the weights.
constexpr double kNoRoom = 1e-12;
// The relative accuracy of a mean square, and so the least gap that can be certified.
constexpr double kRounding = 1e-14;

void check_options(const MixtureOptions& options, Index components, Index terms) {
  const auto require = [](bool holds, const std::string& message) {
    if (!holds) throw SolverError(message);
  };
  const auto one_each = [terms](const Vector& v) {
    return v.size() == 0 || (v.size() == terms && v.allFinite());
  };
  require(options.lower.size() == components, "`lower` must have one floor per column of `z`.");
  require((options.lower.array() >= 0).all(), "The floors in `lower` must be 0 or more.");
  require(options.lower.sum() <= 1 + kNoRoom,
          "The floors in `lower` are infeasible: the weights sum to 1, but the floors sum to " +
              std::to_string(options.lower.sum()) + ".");
  require(one_each(options.term_weights) && (options.term_weights.array() > 0).all(),
          "`term_weights` must be positive and finite, with one per column of `y`.");
  require(one_each(options.offsets), "The offsets must be finite, with one per column of `y`.");
  require(options.tolerance > 0, "The tolerance must be positive.");
}

// The longest step, up to 1, that uses at most `share` of the way from x to 0.
double longest_step(const Vector& x, const Vector& change, double share) {
  return share / std::max(share, -change.cwiseQuotient(x).minCoeff());
}

// The slacks t - c at the t that minimises t - barrier sum(log(t - c)).
Vector centred_slacks(const Vector& c, double barrier) {
  Vector slacks = (c.maxCoeff() - c.array()) + barrier;
  // Newton's method on the harmonic mean of the slacks, which is concave, never overshoots.
  for (int step = 0; step < 30; ++step) {
    const Vector pull = barrier * slacks.cwiseInverse();
    if (pull.sum() < 1 + 1e-9) break;
    slacks.array() += barrier * (pull.sum() - 1) * pull.sum() / pull.squaredNorm();
  }
  return slacks;
}

class Solver {
 public:
  Solver(const MatrixView& y, const MatrixView& z, const MatrixView& x,
         const MixtureOptions& options);
  MixtureSolution run();

 private:
  Vector alpha(const Vector& slacks) const { return lower_ + slacks.head(floors_); }
  Vector constraints(const MeanSquares::Point& point) const {
    return cross(groups_, point.values) - offsets_;
  }
  Vector shares() const { return walls_.multipliers.tail(groups_.cols()); }
  double scale() const { return cross(groups_, point_.values).maxCoeff(); }
  double merit(const MeanSquares::Point& point, const Vector& slacks) const {
    return constraints(point)[0] + slacks[floors_] - barrier_ * log_of(slacks).sum();
  }

  void move_to(MeanSquares::Point point, const Vector& slacks);
  void multiply_weights();
  void start();
  double certify();
  Walls choose_direction(const NewtonSystem& system, double gap);
  double advance(const Walls& direction, double slope);

  const MixtureOptions& options_;
  Index floors_;
  double room_;  // the weight that the floors leave free
  Vector lower_;
  Vector term_weights_;
  MeanSquares squares_;
  Matrix groups_;  // column k marks the integrands that c_k sums
  Vector offsets_;

  Walls walls_;
  MeanSquares::Point point_;
  Matrix gradients_;
  double barrier_ = 0;
  double bound_ = -kInf;  // the best lower bound so far
  Vector bound_shares_;   // the multipliers that gave it
};

Solver::Solver(const MatrixView& y, const MatrixView& z, const MatrixView& x,
               const MixtureOptions& options)
    : options_(options),
      floors_(z.cols()),
      room_(floors_ > 1 && options.lower.sum() < 1 - kNoRoom ? 1 - options.lower.sum() : 0),
      lower_(floors_ == 1 ? Vector::Ones(1)
                          : Vector(options.lower / (room_ > 0 ? 1 : options.lower.sum()))),
      term_weights_(options.term_weights.size() > 0 ? options.term_weights
                                                    : Vector::Ones(y.cols())),
      squares_(y, z, x, term_weights_, lower_.array() + room_ / static_cast<double>(floors_),
               options.poll) {
  if (options.combine == Combine::kMax) {
    groups_ = Matrix::Identity(y.cols(), y.cols());
  } else {
    groups_ = Matrix::Ones(y.cols(), 1);
  }
  offsets_ = Vector::Zero(groups_.cols());
  if (options.offsets.size() > 0) {
    const double unit = squares_.unit();
    offsets_ = cross(groups_, options.offsets.cwiseProduct(term_weights_) / unit / unit);
  }
}

void Solver::move_to(MeanSquares::Point point, const Vector& slacks) {
  point_ = std::move(point);
  gradients_ = product(squares_.gradients(point_), groups_);
  walls_.slacks = slacks;
}

// A Newton step on 1 / alpha raises a weight by half at most, so most of the way from equal weights
// is covered faster by multiplying each by its steepness, as in EM. This needs no Hessian.
void Solver::multiply_weights() {
  constexpr int kRounds = 5;
  constexpr double kKept = 0.1;  // keeps the point well inside its walls
  double power = 1;
  for (int round = 0; round < kRounds && certify() > options_.tolerance; ++round) {
    Vector slacks = walls_.slacks;
    slacks.head(floors_).array() *= (kKept - gradients_.array() / scale()).pow(power);
    slacks.head(floors_) *= room_ / slacks.head(floors_).sum();
    MeanSquares::Point point = squares_.at(alpha(slacks));
    if (point.values.sum() < point_.values.sum()) {
      move_to(std::move(point), slacks);
    } else {
      power /= 2;
    }
  }
}

void Solver::start() {
  const Index count = floors_ + groups_.cols();
  const Vector equal = Vector::Constant(count, room_ / static_cast<double>(floors_));
  move_to(squares_.at(alpha(equal)), equal);
  Index largest = 0;
  constraints(point_).maxCoeff(&largest);
  walls_.multipliers = Vector::Unit(count, floors_ + largest);
  if (room_ > 0 && groups_.cols() == 1) multiply_weights();
  const double gap = certify();
  if (gap <= options_.tolerance || room_ == 0) return;
  barrier_ = gap * scale() / static_cast<double>(count);
  walls_.slacks.tail(groups_.cols()) = centred_slacks(constraints(point_), barrier_);
  walls_.multipliers = barrier_ * walls_.slacks.cwiseInverse();
}

// For any u with x'u = 0, r^2 / m >= 2 u r - u^2 m bounds a mean square from below by a function
// that is free of beta and linear in alpha, and so is least at a corner of the floored simplex.
// Take for u the best multiple of the current ratios. The bound holds however the point was found.
double Solver::certify() {
  const Vector weights = shares() / shares().sum();
  const Vector pull = -product(gradients_, weights);
  const double steepest = pull.dot(lower_) + room_ * pull.maxCoeff();
  const double mean = weights.dot(cross(groups_, point_.values).col(0));
  const double bound = (steepest > 0 ? mean * (mean / steepest) : 0) - weights.dot(offsets_);
  if (bound > bound_ || bound_shares_.size() == 0) {
    bound_ = bound;
    bound_shares_ = weights;
  }
  if (scale() == 0) return 0;
  return std::max(kRounding, (constraints(point_).maxCoeff() - bound_) / scale());
}

// Mehrotra's predictor and corrector (Nocedal and Wright, 2006, section 14.2). Sets the barrier.
Walls Solver::choose_direction(const NewtonSystem& system, double gap) {
  const Index count = walls_.slacks.size();
  const Walls bold = system.direction(Vector::Zero(count));
  const double primal = longest_step(walls_.slacks, bold.slacks, 1);
  const double dual = longest_step(walls_.multipliers, bold.multipliers, 1);
  const double now = walls_.slacks.dot(walls_.multipliers);
  const double then =
      (walls_.slacks + primal * bold.slacks).dot(walls_.multipliers + dual * bold.multipliers);
  // The predictor knows only the quadratic model, so the barrier may not outrun the true gap.
  const double least = std::min(now, 0.01 * gap * scale());
  barrier_ =
      std::max(least, now * std::pow(std::min(1.0, then / now), 3)) / static_cast<double>(count);
  Walls corrected = system.direction(barrier_ - bold.slacks.array() * bold.multipliers.array());
  if (system.slope(corrected, barrier_) < 0) return corrected;
  return system.direction(Vector::Constant(count, barrier_));
}

// Backtracks until the barrier function falls. Returns the step, which is 0 if it never does.
double Solver::advance(const Walls& direction, double slope) {
  constexpr double kToWall = 0.99;
  const double current = merit(point_, walls_.slacks) + kRounding * scale();
  double step = longest_step(walls_.slacks, direction.slacks, kToWall);
  for (int trial = 0; trial < 40; ++trial, step /= 2) {
    Vector slacks = walls_.slacks + step * direction.slacks;
    MeanSquares::Point point = squares_.at(alpha(slacks));
    slacks.tail(groups_.cols()) = centred_slacks(constraints(point), barrier_);
    if (!(merit(point, slacks) <= current + 0.01 * step * slope)) continue;
    move_to(std::move(point), slacks);
    walls_.multipliers +=
        longest_step(walls_.multipliers, direction.multipliers, kToWall) * direction.multipliers;
    return step;
  }
  return 0;
}

MixtureSolution Solver::run() {
  MixtureSolution solution{};
  start();
  double step = 0;
  for (int iteration = 0; solution.status.empty(); ++iteration) {
    const double unit = squares_.unit();
    solution.gap = certify();
    solution.objective = constraints(point_).maxCoeff() * unit * unit;
    solution.iterations.push_back({solution.objective, solution.gap, barrier_ * unit * unit, step});
    if (solution.gap <= options_.tolerance || room_ == 0) {
      solution.status = "converged";
    } else if (iteration >= options_.max_iterations) {
      solution.status = "max_iterations";
    } else {
      const NewtonSystem system(squares_.hessian(point_, product(groups_, shares())), gradients_,
                                walls_);
      const Walls direction = choose_direction(system, solution.gap);
      step = advance(direction, system.slope(direction, barrier_));
      if (step == 0 || solution.gap <= kRounding) solution.status = "stalled";
    }
  }
  solution.alpha = alpha(walls_.slacks);
  solution.beta = squares_.beta(point_);
  solution.dual = product(groups_, bound_shares_).cwiseProduct(term_weights_);
  solution.dual /= solution.dual.sum();
  return solution;
}

}  // namespace

MixtureSolution solve_mixture_weights(const MatrixView& y, const MatrixView& z, const MatrixView& x,
                                      const MixtureOptions& options) {
  if (y.size() == 0 || z.size() == 0) throw SolverError("`y` and `z` must not be empty.");
  if (z.rows() != y.rows() || (x.cols() > 0 && x.rows() != y.rows())) {
    throw SolverError("`y`, `z` and `x` must have the same number of rows.");
  }
  check_options(options, z.cols(), y.cols());
  const Matrix no_controls(y.rows(), 0);
  return Solver(y, z, x.cols() > 0 ? x : MatrixView(no_controls), options).run();
}

}  // namespace convexis
