// What is integrated. This folder is the only part of the default method that knows the kinds.
//
// The target is the density that an ideal proposal would follow, up to a constant: the measure
// times the size of what is averaged.
#pragma once

#include <memory>

#include "core/adapt/auto/pool/pool.h"
#include "core/adapt/auto/question/outputs.h"
#include "core/estimate/answer.h"

namespace convexis {

// A score that rises towards the region to be sampled.
struct Score {
  Vector of(const Matrix& values) const { return way * values.col(0); }
  // Takes the level to what the `elite` best draws reach, but not beyond the goal.
  double reached_level(const Pool& pool, Index elite) const;

  double way = 1;
  // The value that the score must reach, and the easier one that stands in until draws have.
  double goal = -kInf;
  double level = -kInf;
  // Whether the goal is known beforehand. If not, the region lies about `depth` standard
  // deviations out.
  bool is_fixed = true;
  double depth = 0;
};

class Question {
 public:
  Question(const Problem& problem, const Record& criterion)
      : outputs(criterion, problem.outputs()), problem_(problem) {}
  virtual ~Question() = default;

  virtual Vector log_target(const Matrix& values, const Vector& log_base) const = 0;
  // What a stage should average: one of the warm-up, or the `final` one.
  virtual Terms terms(const Pool& pool, bool final) const;
  // The rows that can ever count.
  virtual Rows useful_rows(const Matrix& values, const Vector& log_base) const;
  // Null if there is none.
  virtual const Score* score() const { return nullptr; }
  // Whether the target is a density that the user gave, and every answer a ratio to its integral.
  virtual bool is_density() const { return false; }
  // Whether the target drops to 0 next to where it is large.
  virtual bool has_edges(const Pool& /*pool*/) const { return problem_.discrete; }

  // From draws of the nominal law, finds a constant that is better subtracted before averaging: the
  // value that a function nearly always has, or 1 for an event that nearly always happens.
  virtual void centre(const Draws& /*plain*/) {}
  // Sees a stage and its own answer before they join the pool, and may drop values that it will
  // not need.
  virtual void note(const Answer& /*own*/, Draws& /*draws*/) {}
  // Takes in what the pool shows after `stages` stages: the level of a score, and the size of each
  // output. It may drop rows that can no longer count.
  virtual void update(Pool& pool, Index elite, Index stages) = 0;

  // At least 0 in the region to be sampled: the score's excess over its goal, or else +-1/2.
  Vector margins(const Matrix& values, const Vector& log_base) const;
  Index hits(const Pool& pool) const;
  // Whether the target is still an easier one than was asked for.
  bool is_provisional() const { return score() != nullptr && score()->level < score()->goal; }
  bool is_centred() const { return !outputs.offset.isZero(0); }

  Outputs outputs;

 protected:
  const Problem& problem_;
};

using QuestionPtr = std::unique_ptr<Question>;

QuestionPtr make_question(const Problem& problem, const Record& criterion);
QuestionPtr mean_question(const Problem& problem, const Record& criterion);
QuestionPtr posterior_question(const Problem& problem, const Record& criterion);
QuestionPtr tail_question(const Problem& problem, const Record& criterion);
QuestionPtr quantile_question(const Problem& problem, const Record& criterion);

}  // namespace convexis
