#include "core/adapt/auto/question/question.h"

#include <algorithm>

namespace convexis {

Vector Score::of(const Matrix& values) const {
  return way * (values.cols() > 1 ? from_columns(values) : Vector(values.col(0)));
}

double Score::reached_level(const Pool& pool, Index elite) const {
  const Vector score = of(pool.values);
  const Rows best = largest_rows(score, elite);
  double reached = score[best.back()];
  // On a plateau, any higher score is progress.
  const Index ties = (score.array() == reached).count();
  if (reached < goal && ties > elite && score[best.front()] > reached) {
    reached = (score.array() > reached).select(score, kInf).minCoeff();
  }
  return std::min(goal, reached);
}

Terms Question::terms(const Pool& /*pool*/, bool /*final*/) const { return {outputs.offset, {}}; }

Rows Question::useful_rows(const Matrix& /*values*/, const Vector& log_base) const {
  return rows_where(log_base.size(), [&](Index i) { return log_base[i] > -kInf; });
}

Vector Question::margins(const Matrix& values, const Vector& log_base) const {
  if (score() == nullptr) return indicator_above(log_target(values, log_base), -kInf).array() - 0.5;
  return (log_base.array() > -kInf).select(score()->of(values).array() - score()->goal, -kInf);
}

Index Question::hits(const Pool& pool) const {
  if (pool.size() == 0 || score() == nullptr) return pool.size();
  return (score()->of(pool.values).array() >= score()->goal).count();
}

QuestionPtr make_question(const Problem& problem, const Record& criterion, Index event) {
  if (problem.kind == Problem::Kind::kTail) return tail_question(problem, criterion, event);
  if (problem.kind == Problem::Kind::kQuantile) return quantile_question(problem, criterion, event);
  return (problem.is_posterior() ? posterior_question : mean_question)(problem, criterion);
}

}  // namespace convexis
