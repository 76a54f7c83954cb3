// The one sampling loop's body: draw a block, evaluate it, weigh it.
#pragma once

#include <optional>

#include "core/sample/evaluation_log.h"
#include "core/sample/journal.h"
#include "core/sample/screening.h"

namespace convexis {

// What a run keeps of its evaluations, besides the journal.
struct Ledger {
  Pace pace;
  Shelf shelf;
  // Only the main thread may use it.
  EvaluationLog log;
};

class Block {
 public:
  Block(const Problem& problem, const Stage& stage, Index index);

  Index index() const { return index_; }
  Index rows() const { return end_ - begin_; }
  // Whether only the main thread may call draw() and weigh().
  static bool laws_call_host(const Problem& problem, const Stage& stage);

  void draw();
  // `known` may be null. If it belongs to these points, the function is not called. With a
  // `ledger`, the rows on its shelf are not evaluated either, and a stop leaves the finished there.
  void evaluate(const Evaluation* known, const std::function<void()>& pulse,
                Ledger* ledger = nullptr);
  void weigh();

  // The rest is for evaluating its points elsewhere, after draw().
  Shelf::Label label() const { return {stage_.key, index_, evaluation.fingerprint}; }
  std::uint64_t call_key() const;
  // 1 for each point at which the function may fail.
  Vector excusable() const;
  Worksheet blank_sheet() const;
  void shelve(Shelf& shelf, const Worksheet& sheet) const;

  // Whether the receipt is to hold every point, and not only those that failed.
  bool is_logged = false;
  Evaluation evaluation;
  Receipt receipt;
  Batch batch;

 private:
  // A run of rows from one component.
  struct Stratum {
    Index component;
    Index row;
    Index count;
  };

  bool has_points_of(const Evaluation& known) const;
  void fill(Worksheet& sheet, const std::function<void()>& pulse, Ledger* ledger) const;
  void weigh_values(const Matrix& raw);
  // Adds the draws in these rows to the checks, as failed ones.
  void count_failed(const std::vector<Index>& failed);
  // Returns the passive coordinates.
  Matrix draw_strata();
  void accumulate(const Matrix& raw, const std::vector<Index>& undefined);
  void pass_over(const Matrix& raw, const std::vector<Index>& undefined);
  Moments moments_of(MatrixSlot columns, const Vector& log_scale) const;
  void mend_lost(MatrixSlot ratios, Index first_row);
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
  // The component that drew each row. Empty where a screen has chosen the rows.
  std::vector<Index> owners_;
  std::optional<Screening> screening_;
  // Where the values go if they cannot be weighed. It may be null.
  Shelf* shelf_ = nullptr;
};

}  // namespace convexis
