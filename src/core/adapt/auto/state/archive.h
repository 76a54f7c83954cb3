// The draws that the warm-ups of one problem have in common. Every evaluation gives all the columns
// of a system and serves all the thresholds of a curve, so a survey need be made only once.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "core/estimate/answer.h"
#include "core/sample/stage.h"

namespace convexis {

// A proposal that the warm-up drew from, and its stage's number in the trace.
struct PastProposal {
  Index stage;
  LawPtr law;
};

struct DrawnStage {
  PastProposal proposal;
  Batch batch;
  // From these draws alone.
  Answer own;
};

using DrawnStagePtr = std::shared_ptr<const DrawnStage>;
using DrawnStages = std::vector<DrawnStagePtr>;

class Archive {
 public:
  // Another warm-up begins, and explores.
  void begin_exploring();
  // Its rounds begin. If it has heirs, they are kept under the number of its event.
  void begin_rounds(Index event, bool has_heirs);

  // While exploring, a stage of about n draws or more from this mixture that the warm-up has not
  // had yet. Failing that, the one that `afresh` draws.
  DrawnStage fetch(const std::vector<LawPtr>& laws, const Vector& weights, Index n,
                   const std::function<DrawnStage()>& afresh);
  DrawnStages rounds_of(const std::vector<Index>& events) const;

  // Of every stage that was drawn, in order.
  const std::vector<PastProposal>& history() const { return history_; }
  const Matrix& first_values() const { return first_values_; }
  // The least and the greatest value that any draw has had in its first column.
  double least() const { return least_; }
  double greatest() const { return greatest_; }

 private:
  struct Survey {
    Record mixture;
    DrawnStagePtr stage;
    bool is_used;
  };

  std::vector<Survey> surveys_;
  std::map<Index, DrawnStages> rounds_;
  bool is_exploring_ = true;
  // Where the present rounds are kept, or null.
  DrawnStages* bequest_ = nullptr;
  Index numbers_ = 0;
  std::vector<PastProposal> history_;
  Matrix first_values_;
  double least_ = kInf;
  double greatest_ = -kInf;
};

// Whether two laws are the same, though they be different objects.
bool are_same_law(const Law& a, const Law& b);

}  // namespace convexis
