// The one sampling loop's body: draw a block, evaluate it, weigh it.
#pragma once

#include <optional>

#include "core/sample/screen.h"

namespace convexis {

// The results of the user's function in one block, which are what is costly to lose.
struct Evaluation {
  // Of the block's coordinates, to tell whether these are the same points.
  double fingerprint = 0;
  Matrix raw;
  // Whether the fingerprint is the plain sum that release 1.0.0 saved.
  bool is_sum = false;
};

class Block {
 public:
  Block(const Problem& problem, const Stage& stage, Index index);

  Index index() const { return index_; }
  Index rows() const { return end_ - begin_; }
  // Whether only the main thread may call draw() and weigh().
  static bool laws_call_host(const Problem& problem, const Stage& stage);

  void draw();
  // `known` may be null. If it belongs to these points, the function is not called.
  void evaluate(const Evaluation* known, const std::function<void()>& pulse);
  void weigh();

  Evaluation evaluation;
  Batch batch;

 private:
  // A run of rows from one component.
  struct Stratum {
    Index component;
    Index row;
    Index count;
  };

  bool has_points_of(const Evaluation& known) const;
  // Returns the passive coordinates.
  Matrix draw_strata();
  void accumulate(const Matrix& raw, const std::vector<Index>& undefined);
  void pass_over(const Matrix& raw, const std::vector<Index>& undefined);
  Moments moments_of(MatrixSlot columns, const Vector& log_scale) const;
  void mend_overflow(MatrixSlot ratios, Index first_row);
  void apply_power_heuristic(const MatrixView& ratios, Index first_row);
  Matrix within_strata(Matrix columns) const;

  const Problem& problem_;
  const Stage& stage_;
  Index index_;
  Index unit_;
  // The rows of the unit that this block holds.
  Index begin_;
  Index end_;
  std::vector<Stratum> strata_;
  std::optional<Screening> screening_;
};

}  // namespace convexis
