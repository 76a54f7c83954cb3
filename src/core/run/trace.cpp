#include "core/run/trace.h"

#include <cmath>

namespace convexis {

void Trace::add(bool warm_up, double evaluations, const Answer& running, const Answer& own,
                double draws, const Vector& term_ess) {
  if (running.empty() || own.empty()) return;
  ++stages_;
  for (Index i = 0; i < running.size(); ++i) {
    cells_.insert(cells_.end(),
                  {static_cast<double>(stages_), static_cast<double>(i + 1), warm_up ? 1.0 : 0.0,
                   evaluations, running.value[i], running.log_value[i], running.log_se[i],
                   2 * own.log_se[i] + std::log(draws), term_ess[own.term[i]]});
  }
}

Record Trace::save(bool all) const {
  const auto rows = static_cast<Index>(all ? cells_.size() : committed_) / kColumns;
  return Eigen::Map<const Matrix>(cells_.data(), kColumns, rows).transpose();
}

void Trace::load(const Record& record) {
  const Matrix rows = record.matrix().transpose();
  if (rows.size() == 0) return;
  if (rows.rows() != kColumns) throw Error("The saved fit is damaged: its trace is incomplete.");
  cells_.assign(rows.data(), rows.data() + rows.size());
  stages_ = static_cast<Index>(rows(0, rows.cols() - 1));
  commit();
}

}  // namespace convexis
