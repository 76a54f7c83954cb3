// The tail of a score: its probability beyond a threshold, or its quantile and shortfall.
#include <algorithm>
#include <cmath>

#include "core/adapt/auto/question/question.h"
#include "core/estimate/quantile.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// A quantile's target takes in this much more than the tail that was asked for, so that both sides
// of the quantile are sampled well.
constexpr double kTailMargin = 1.3;
// What an average excess over the quantile counts for, beside the indicator's 1.
constexpr double kShortfallSize = 0.7;

class ScoreQuestion : public Question {
 public:
  using Question::Question;
  const Score* score() const override { return &score_; }
  bool has_edges(const Pool& /*pool*/) const override { return true; }

 protected:
  Vector beyond_level(const Matrix& values, const Vector& log_density) const {
    if (log_density.size() == 0) return log_density;
    return (score_.of(values).array() >= score_.level).select(log_density, -kInf);
  }

  Score score_;
};

class TailQuestion final : public ScoreQuestion {
 public:
  TailQuestion(const Problem& problem, const Record& criterion, Index event)
      : ScoreQuestion(problem, criterion), event_(event) {
    if (!problem.is_system()) {
      score_.goal = problem.thresholds[event];
    } else if (event > 0) {
      score_.goal = problem.thresholds[event - 1];
      score_.from_columns = [event](const Matrix& values) -> Vector {
        return values.col(event - 1);
      };
    } else {
      score_.goal = 0;
      score_.from_columns = [&problem](const Matrix& values) -> Vector {
        return minus_row(values, problem.thresholds).rowwise().maxCoeff();
      };
    }
  }

  Terms terms(const Pool& /*pool*/, bool /*final*/) const override {
    return {outputs.offset[0] * Vector::Unit(problem_.events(), event_), {}};
  }

  double least_ess(const Vector& of_terms) const override { return of_terms[event_]; }

  void note(const Answer& /*own*/, Draws& draws) override {
    if (draws.values.cols() > 1) draws.values = score_.from_columns(draws.values);
  }

  Vector log_target(const Matrix& values, const Vector& log_base) const override {
    return beyond_level(values, log_base);
  }

  Rows useful_rows(const Matrix& values, const Vector& log_base) const override {
    return Question::useful_rows(values, beyond_level(values, log_base));
  }

  void centre(const Draws& plain) override {
    if (2 * (plain.values.array() >= score_.goal).count() <= plain.size()) return;
    outputs.offset[0] = 1;
    score_.way = -1;
    score_.goal = std::nextafter(-score_.goal, kInf);
  }

  // The misses of the first two stages stay for as long as they are all that a search can go by.
  void update(Pool& pool, Index elite, Index stages) override {
    if (pool.size() == 0) return;
    score_.level = std::max(score_.level, score_.reached_level(pool, elite));
    if (stages > 2 || hits(pool) > 0) pool.keep(useful_rows(pool.values, pool.log_base));
  }

 private:
  Index event_;
};

class QuantileQuestion final : public ScoreQuestion {
 public:
  QuantileQuestion(const Problem& problem, const Record& criterion, Index level)
      : ScoreQuestion(problem, criterion), probability_(problem.probabilities[level]) {
    score_.is_fixed = false;
    score_.depth = normal_upper_quantile(std::log(probability_));
  }

  Vector log_target(const Matrix& values, const Vector& log_base) const override {
    if (log_base.size() == 0 || is_provisional()) return beyond_level(values, log_base);
    return beyond_level(values, log_base + outputs.log_size_with_one(values));
  }

  Terms terms(const Pool& pool, bool final) const override {
    if (!final || pool.size() == 0) return {};
    const ScoreSample sample{score_.of(pool.values), pool.log_weight()};
    return quantile_terms({&sample}, Vector::Constant(1, probability_));
  }

  void update(Pool& pool, Index elite, Index /*stages*/) override {
    if (pool.size() == 0) return;
    const Vector score = score_.of(pool.values);
    const Vector log_weight = pool.log_weight();
    const double goal =
        weighted_tail_quantile(score, log_weight, std::log(kTailMargin * probability_));
    const double excess = normalised_weights((score.array() >= goal).select(log_weight, -kInf))
                              .dot((score.array() - goal).max(0.0).matrix());
    score_.goal = outputs.offset[0] = goal;
    outputs.unit[0] = excess > 0 ? kShortfallSize / excess : 0;
    score_.level = score_.reached_level(pool, elite);
  }

  double edge(const Pool& pool) const override {
    return weighted_tail_quantile(score_.of(pool.values), pool.log_weight(),
                                  std::log(probability_));
  }

 private:
  double probability_;
};

}  // namespace

QuestionPtr tail_question(const Problem& problem, const Record& criterion, Index event) {
  return std::make_unique<TailQuestion>(problem, criterion, event);
}

QuestionPtr quantile_question(const Problem& problem, const Record& criterion, Index level) {
  return std::make_unique<QuantileQuestion>(problem, criterion, level);
}

}  // namespace convexis
