// The warm-up's draws, weighted as one sample from the mixture of all its proposals.
#pragma once

#include <vector>

#include "core/numerics/weights.h"
#include "core/sample/stage.h"

namespace convexis {

// A target that was 0 at this share of the draws has edges: underflow accounts for fewer.
inline constexpr double kZerosAtEdges = 0.1;

class Pool {
 public:
  // Adds the given rows of a stage that made `count` draws from `proposal`. The rows left out must
  // be ones where the target is 0.
  void add(const Draws& draws, const Rows& rows, const LawPtr& proposal, Index count);
  void keep(const Rows& rows);

  Index size() const { return u.rows(); }
  // How many draws were made, kept or not.
  Index drawn() const { return drawn_; }
  // Whether more than this share of them were left out, as the target was 0 there.
  bool has_left_out(double share) const {
    return static_cast<double>(drawn_ - size()) > share * static_cast<double>(drawn_);
  }
  // The sum of f times the exponential of this estimates the integral of f.
  Vector log_weight() const { return log_base - log_count; }
  const LawPtr& last_proposal() const { return stages_.back().first; }
  // What `log_count` would be at other points.
  Vector log_count_at(const Matrix& points) const;

  Matrix u;
  Matrix values;
  Vector log_base;
  // The log of the sum over stages of count times proposal density: the balance heuristic.
  Vector log_count;

 private:
  std::vector<std::pair<LawPtr, double>> stages_;
  Index drawn_ = 0;
};

// Points with weights that sum to 1, as a sample of the target.
struct WeightedSample {
  Matrix u;
  Vector weight;
  // The target's normalised log density.
  Vector log_density;
  // Where each point stands in the pool.
  Rows rows;

  Index size() const { return u.rows(); }
};

// About `size` points of the pool, reweighted so that sums stay unbiased. Light points are kept
// more often than their weight deserves, so that a minor region stays visible.
WeightedSample thin_pool(const Pool& pool, const Vector& log_target, Index size, std::uint64_t key);

}  // namespace convexis
