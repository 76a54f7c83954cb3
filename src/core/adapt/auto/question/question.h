// What is integrated. This folder is the only part of the default method that knows the kinds.
//
// The target is the density that an ideal proposal would follow, up to a constant: the measure
// times the size of what is averaged. Where several events or quantiles are asked for, a question
// is about one of them, and looks to the explorers and fitters as if that were all.
#pragma once

#include <functional>
#include <memory>

#include "core/adapt/auto/pool/pool.h"
#include "core/adapt/auto/question/outputs.h"
#include "core/estimate/answer.h"

namespace convexis {

// A score that rises towards the region to be sampled.
struct Score {
  // `values` may be all the columns of a system, or just the one that the pool keeps.
  Vector of(const Matrix& values) const;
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
  // For a system: the score of the event in question, from all the columns.
  std::function<Vector(const Matrix&)> from_columns = {};
};

class Question {
 public:
  Question(const Problem& problem, const Record& criterion)
      : outputs(criterion, problem.has_score() ? 1 : problem.outputs()), problem_(problem) {}
  virtual ~Question() = default;

  virtual Vector log_target(const Matrix& values, const Vector& log_base) const = 0;
  // What a stage should average: one of the warm-up, or the `final` one.
  virtual Terms terms(const Pool& pool, bool final) const;
  // The rows that can ever count.
  virtual Rows useful_rows(const Matrix& values, const Vector& log_base) const;
  // Null if there is none.
  virtual const Score* score() const { return nullptr; }
  // The score at the edge of the tail that was asked about. The goal may take in more than that.
  virtual double edge(const Pool& /*pool*/) const { return score()->goal; }
  // Whether the target is a density that the user gave, and every answer a ratio to its integral.
  virtual bool is_density() const { return false; }
  // Whether the target drops to 0 next to where it is large.
  virtual bool has_edges(const Pool& /*pool*/) const { return problem_.discrete; }

  // The least of the effective sample sizes of those terms that it is about.
  virtual double least_ess(const Vector& of_terms) const { return of_terms.minCoeff(); }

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

// `event` is the number of one of Problem::events(), if there are any.
QuestionPtr make_question(const Problem& problem, const Record& criterion, Index event = 0);
QuestionPtr mean_question(const Problem& problem, const Record& criterion);
QuestionPtr posterior_question(const Problem& problem, const Record& criterion);
QuestionPtr tail_question(const Problem& problem, const Record& criterion, Index event);
QuestionPtr quantile_question(const Problem& problem, const Record& criterion, Index level);

}  // namespace convexis
