// A posterior's evidence, and its means of the parameters or of the user's function.
#include <cmath>

#include "core/adapt/auto/question/question.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// With fewer effective draws the spread of the user's function is too noisy to steer by.
constexpr double kDrawsForSpread = 50;

class PosteriorQuestion final : public Question {
 public:
  PosteriorQuestion(const Problem& problem, const Record& criterion)
      : Question(problem, criterion) {
    outputs.unit.setZero();
  }

  Vector log_target(const Matrix& values, const Vector& log_base) const override {
    if (log_base.size() == 0 || outputs.unit.isZero(0)) return log_base;
    return log_base + outputs.log_size_with_one(values);
  }

  // Sums about the last stage's means lose the fewest digits.
  Terms terms(const Pool& /*pool*/, bool /*final*/) const override {
    return {mean_.size() > 0 ? mean_ : outputs.offset, {}};
  }

  bool is_density() const override { return true; }

  void note(const Answer& own, Draws& draws) override {
    if (!own.empty() && own.value.allFinite()) mean_ = own.value.head(problem_.outputs());
    if (!problem_.second) draws.values.resize(draws.size(), 0);
  }

  void update(Pool& pool, Index /*elite*/, Index /*stages*/) override {
    if (pool.size() == 0 || !problem_.second) return;
    const Vector weight = normalised_weights(pool.log_weight());
    const bool is_known = effective_size(weight) > kDrawsForSpread;
    outputs.offset = cross(pool.values, weight);
    const Vector spread = cross(outputs.centred(pool.values).cwiseAbs(), weight) *
                          (2 * std::sqrt(static_cast<double>(outputs.unit.size())));
    outputs.unit = (spread.array() > (is_known ? 1e-300 : kInf)).select(spread.cwiseInverse(), 0.0);
  }

 private:
  Vector mean_;
};

}  // namespace

QuestionPtr posterior_question(const Problem& problem, const Record& criterion) {
  return std::make_unique<PosteriorQuestion>(problem, criterion);
}

}  // namespace convexis
