// The density that an ideal proposal would follow, up to a constant: the measure times the size of
// what is averaged.
#pragma once

#include "core/adapt/auto/pool.h"
#include "core/adapt/criterion.h"

namespace convexis {

class Target {
 public:
  Target(const Problem& problem, const Record& criterion);

  // From draws of the nominal law, finds a constant that is better subtracted before averaging: the
  // value that a function nearly always has, or 1 for an event that nearly always happens.
  void centre(const Draws& plain);
  // The rows that can ever count.
  Rows useful_rows(const Matrix& values, const Vector& log_base) const;
  // Takes in what the pool now shows: the level of a score, and the size of each output. Until
  // `elite` draws have reached the event, the target is an easier one that they have.
  void update(const Pool& pool, Index elite);

  Vector log_density(const Matrix& values, const Vector& log_base) const;
  // Each output's part of the size, with rows of unit length.
  Matrix directions(const Matrix& values) const;
  // What the stages should average.
  Terms terms(const Pool& pool, bool final) const;

  // A score that rises towards the region to be sampled, and the value that it must reach there.
  Vector scores(const Matrix& values) const { return way_ * values.col(0); }
  double goal() const { return goal_; }
  bool is_provisional() const { return level_ < goal_; }
  bool is_centred() const { return !offset_.isZero(0); }

  const Criterion& criterion() const { return criterion_; }
  const Vector& units() const { return unit_; }
  const Vector& dual() const { return dual_; }
  // Moves the emphasis towards the outputs that a minimax solve found to be the worst.
  void set_dual(const Vector& dual) { dual_ = dual; }

 private:
  void update_level(const Pool& pool, Index elite);
  void update_units(const Pool& pool);
  // The length of the scaled outputs, with more emphasis on those that are worst served.
  Vector emphasised_size(const Matrix& values) const;
  Matrix scaled(const Matrix& values, const Vector& unit) const;

  const Problem& problem_;
  Criterion criterion_;
  Vector offset_;
  // Output k counts as unit_[k] (f_k - offset_[k]).
  Vector unit_;
  Vector dual_;
  double way_ = 1;
  double goal_ = -kInf;
  double level_ = -kInf;
};

}  // namespace convexis
