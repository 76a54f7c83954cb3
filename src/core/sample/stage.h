// A stage: draws from one proposal, and what comes back from them.
//
// A stage is a run of units. A unit is an unbiased sample of `size` points, and is cut into
// `parts` blocks, which are what threads and workers share out. The points of a block depend on
// the stage's key and on the block's number alone.
#pragma once

#include <deque>
#include <vector>

#include "core/estimate/checks.h"
#include "core/estimate/moments.h"
#include "core/laws/mixture.h"
#include "core/problem/problem.h"
#include "core/sample/partition.h"

namespace convexis {

struct Screen;

struct Stage {
  std::uint64_t key = 0;
  SpacePtr space;
  // Null when `points` are given instead: those are evaluated as they are, in one unit, and a
  // point where the function has no value gets a log_base of NaN.
  MixturePtr proposal;
  Matrix points;
  // Whether the `values` of those points are to be the user's gradient there.
  bool is_gradient = false;

  Index size = 0;
  Index parts = 1;
  // Stratified draws: how many points of a unit come from each component. The proposal's weights
  // must be in proportion. Empty for independent draws from the whole mixture.
  std::vector<Index> counts;
  // Unit u takes the next points of sequence u % replicates.
  Index replicates = 1;
  // Whether the sequences are even ones: Sobol's, or lattices.
  bool sobol = false;
  // If not 0, each run of this many units is one shifted lattice, and a replicate of its own. A
  // part of a lattice is far less even than the whole. `replicates` of them tell the error.
  Index lattice = 0;
  // Whether Sobol points come in reflected pairs.
  bool mirrored = false;
  // If not null, a unit's points are picked from many more draws, and `counts` is empty.
  std::shared_ptr<const Screen> screen;

  Terms terms;
  // Whether the moments include each component's density ratio, as control variates.
  bool controls = false;
  // Whether they include the scatter within strata.
  bool within = false;
  // Above 1, Veach's power heuristic replaces the balance heuristic.
  double power = 1;
  // Whether to gather Checks, and the floors that are already known.
  bool checked = false;
  Vector log_floor;
  // Units before this one return their draws.
  Index keep_until = 0;
  // Without a nominal law, this law in u says which points are too far out to matter. Where its log
  // density is at most `log_excused`, a lack of value has been looked into already.
  LawPtr reference;
  double log_excused = -kInf;
  // Whether the points with no value are returned. With no law to judge them by, none is an error.
  bool is_audited = false;
  // If it has several regions, the absolute values of term `shared_term` are summed in each.
  Partition partition;
  Index shared_term = 0;
  // In their place for a system: the regions of each failure mode, in which the probability of any
  // failure is summed. A point at which several modes fail counts equally for each.
  std::vector<Partition> mode_partitions;

  // The sequence that a unit takes its points from, and how many units did so before it.
  Index replicate_of(Index unit) const { return lattice > 0 ? unit / lattice : unit % replicates; }
  Index round_of(Index unit) const { return lattice > 0 ? unit % lattice : unit / replicates; }
  // The fewest units that make up a replicate.
  Index units_in_replicate() const { return lattice > 0 ? lattice : 1; }
  bool has_regions() const { return partition.mixture || !mode_partitions.empty(); }
  // The log of each region's sum over some draws, whose terms weigh_terms() has made `weighted`.
  Vector log_region_sums(const Problem& problem, const Matrix& u, const Matrix& values,
                         const Vector& log_weight, const Matrix& weighted,
                         const Vector& log_scale) const;
  // Whether these give each component of the proposal a point or more.
  bool has_strata(const std::vector<Index>& unit_counts) const;
  // Sets `counts`, and the proposal with its weights in proportion. A count may be 0.
  void stratify(const std::vector<LawPtr>& components, const std::vector<Index>& unit_counts);

  Record save() const;
  static Stage load(const Record& record);
};

Record save_counts(const std::vector<Index>& counts);
std::vector<Index> load_counts(const Record& record);

// Whole numbers in proportion to the weights, each at least 1, that sum to `total` if they can.
std::vector<Index> apportion(const Vector& weights, Index total);

struct Draws {
  Matrix u;
  Matrix x;
  Vector log_q;
  // The measure's log density in u, with a posterior's log density in it.
  Vector log_base;
  // As Problem::values() gives them.
  Matrix values;

  Index size() const { return log_base.size(); }
  Vector log_weight() const { return log_weight(0, size()); }
  Vector log_weight(Index first, Index count) const;
  static Draws join(const std::deque<Draws>& parts);
};

// The outcome of a block or of a unit.
struct Batch {
  Moments moments;
  Checks checks;
  Draws draws;
  // The logs of those sums, or empty.
  Vector log_by_region = {};

  Record save() const;
  static Batch load(const Record& record);
};

}  // namespace convexis
