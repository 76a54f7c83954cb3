// An expectation or an integral, of one output or several.
#include <cmath>

#include "core/adapt/auto/question/question.h"
#include "core/support/linalg.h"

namespace convexis {
namespace {

// A function that stays within this share of its median is better averaged about it.
constexpr double kNearlyConstant = 0.1;

class MeanQuestion final : public Question {
 public:
  using Question::Question;

  Vector log_target(const Matrix& values, const Vector& log_base) const override {
    if (log_base.size() == 0) return log_base;
    return log_base + log_of(outputs.emphasised_size(values));
  }

  Rows useful_rows(const Matrix& values, const Vector& log_base) const override {
    const Vector size = row_lengths(outputs.centred(values));
    return rows_where(values.rows(), [&](Index i) { return size[i] > 0 && log_base[i] > -kInf; });
  }

  bool has_edges(const Pool& pool) const override {
    return problem_.discrete || pool.has_left_out(kZerosAtEdges);
  }

  void centre(const Draws& plain) override {
    for (Index k = 0; k < outputs.offset.size(); ++k) {
      Vector values = plain.values.col(k);
      const double middle = median_in_place(values);
      const bool is_usual = 2 * (values.array() == middle).count() > plain.size();
      if (is_usual || (values.array() - middle).abs().mean() < kNearlyConstant * std::abs(middle))
        outputs.offset[k] = middle;
    }
  }

  // With a relative criterion, each output counts in units of its own size.
  void update(Pool& pool, Index /*elite*/, Index /*stages*/) override {
    if (pool.size() == 0 || outputs.unit.size() == 1) return;
    Matrix weighted = outputs.centred(pool.values);
    const Vector log_scale = weigh_terms(pool.log_weight(), weighted);
    Vector log_unit = log_of(outputs.criterion.weights) / 2;
    for (Index k = 0; k < log_unit.size() && outputs.criterion.relative; ++k) {
      const double offset = std::abs(outputs.offset[k]);
      const double log_size = log_add(log_scale[k] + std::log(weighted.col(k).cwiseAbs().sum()),
                                      offset == 0 ? -kInf : std::log(offset) + problem_.log_mass());
      log_unit[k] = log_size == -kInf ? -kInf : log_unit[k] - log_size;
    }
    if (log_unit.maxCoeff() > -kInf)
      outputs.unit = exp_of(log_unit, log_unit.maxCoeff()).cwiseMax(1e-300);
  }
};

}  // namespace

QuestionPtr mean_question(const Problem& problem, const Record& criterion) {
  return std::make_unique<MeanQuestion>(problem, criterion);
}

}  // namespace convexis
