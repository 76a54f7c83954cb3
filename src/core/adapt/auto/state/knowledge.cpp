#include "core/adapt/auto/state/knowledge.h"

#include <utility>

#include "core/support/linalg.h"

namespace convexis {

Knowledge::Knowledge(const Problem& asked, Question& as_question, Frame found_frame)
    : problem(asked),
      question(as_question),
      frame(std::move(found_frame)),
      tilter(has_normal_base() ? problem.nominal : nullptr),
      findings(std::move(frame.findings)) {}

LawPtr Knowledge::base_law() const {
  return frame.anchors.empty() ? isotropic_law(Vector::Zero(dim()), 1) : frame.anchors.front();
}

double Knowledge::pool_ess() const {
  if (pool.size() == 0) return 0;
  const Vector log_weight = log_target() - pool.log_count;
  return effective_size(exp_of(log_weight, log_weight.maxCoeff()));
}

}  // namespace convexis
