// The modes that a search has found, and what tells a new one from those.
#pragma once

#include "core/adapt/auto/search/climb.h"
#include "core/support/rows.h"

namespace convexis {

struct KnownMode {
  Mode mode;
  // The inverse of the factor, transposed, to whiten points in rows.
  Matrix whitening;
  // How many starts have led here.
  Index visits = 1;
  // Whether the user gave one of those starts.
  bool is_given = false;
  // False if a ridge joins it to an earlier one.
  bool is_separate = true;
};

class ModeSet {
 public:
  // With `correlations` off, no curvature is measured across the axes.
  explicit ModeSet(bool correlations) : correlations_(correlations) {}

  // Climbs from one start with all the care that the oracle affords, leaving `reserve`.
  void climb_from(Oracle& oracle, const Mode& start, Index reserve, bool is_given);
  // Climbs from many starts in step, each only until it is among the mass of a known mode. About
  // `patience` evaluations go to those that lead to nothing new. Returns how many separate modes
  // that matter were new.
  Index follow(Oracle& oracle, std::vector<Mode> starts, Index patience, bool are_given);
  // Counts a start that is known to lead to nothing new.
  void count_start() { ++starts_; }
  void add(Mode mode, bool is_given = false, bool is_separate = true);

  // Whether each point is higher than the known modes can account for.
  std::vector<bool> strays(const Matrix& points, const Vector& log_density) const;
  // Squared distances from the points to a mode, in its standard deviations.
  static Vector distances(const KnownMode& known, const Matrix& points);

  const std::vector<KnownMode>& all() const { return modes_; }
  bool empty() const { return modes_.empty(); }
  const KnownMode& heaviest() const;
  // Whether a mode has mass enough for its loss to show in an error.
  bool matters(const Mode& mode) const;
  // Laplace's approximation, unless its height suggests that it lies on a ridge with far more.
  double likely_log_mass(const KnownMode& known) const;
  // How many modes that matter only one start has led to, and their share of all starts. That is
  // Good and Turing's estimate of the chance that one more start would lead to a new one.
  Index found_once() const;
  double novelty() const;
  // Whether the allowance ran out on the way to a new mode.
  bool has_loose_end() const { return has_loose_end_; }

 private:
  // The known mode among whose mass a point lies, or -1.
  Index home_of(const Mode& point) const;
  bool revisit(const Mode& point, bool is_given);
  bool is_joined(Oracle& oracle, const Mode& mode) const;
  // Squared, in units of the heaviest mode's spread in each coordinate.
  double common_distance(const Vector& point, const KnownMode& known) const;
  const KnownMode& nearest_to(const Vector& point, bool by_own_shape) const;
  bool is_behind_valley(Oracle& oracle, const Mode& point) const;
  bool settle(Oracle& oracle, Mode point, Index patience, bool is_given);
  Index settle_farthest(Oracle& oracle, std::vector<Mode> points, Index patience);

  bool correlations_;
  std::vector<KnownMode> modes_;
  Index starts_ = 0;
  bool has_loose_end_ = false;
};

}  // namespace convexis
