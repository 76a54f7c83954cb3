#include "core/sample/evaluation_log.h"

#include <algorithm>
#include <utility>

#include "core/support/rows.h"

namespace convexis {
namespace {

// 160 MB, however slow the function.
constexpr Index kMostLoggedNumbers = 20000000;
// Enough for an average time that no pause of the machine decides.
constexpr Index kPointsToJudgePace = 500;

}  // namespace

Receipt Receipt::of(const Problem& problem, const Matrix& x, const Vector& log_base,
                    const Matrix& raw, bool with_rows) {
  Receipt out;
  out.calls = (log_base.array() > -kInf).count();
  const Rows failed = problem.failed_rows(raw);
  if (!failed.empty()) out.failed = take_rows(x, failed);
  if (!with_rows) return out;
  const Rows called = rows_where(x.rows(), [&](Index i) { return log_base[i] > -kInf; });
  out.rows.resize(out.calls, x.cols() + raw.cols());
  out.rows.leftCols(x.cols()) = take_rows(x, called);
  out.rows.rightCols(raw.cols()) = take_rows(raw, called);
  return out;
}

void EvaluationLog::add(Receipt receipt, const Pace& pace) {
  calls_ += receipt.calls;
  failures_ += receipt.failed.rows();
  const Index more = std::min(receipt.failed.rows(), kMostFailedPoints - failed_.rows());
  if (more > 0) append_rows(failed_, receipt.failed.topRows(more));

  const Index n = receipt.rows.rows();
  if (!is_open_ || n == 0) return;
  if ((kept_ + n) * receipt.rows.cols() > kMostLoggedNumbers) {
    is_open_ = false;
    return;
  }
  kept_ += n;
  parts_.push_back(std::move(receipt.rows));
  if (kept_ <= fast_rows_) return;
  if (!pace.has_been_fast_for(kPointsToJudgePace)) {
    if (pace.is_slow()) fast_rows_ = kept_;
    return;
  }
  // The rows that were taken on trust go again, so that what is left does not depend on the clock.
  is_open_ = false;
  while (kept_ > fast_rows_) {
    Matrix& last = parts_.back();
    const Index dropped = std::min(last.rows(), kept_ - fast_rows_);
    last.conservativeResize(last.rows() - dropped, Eigen::NoChange);
    kept_ -= dropped;
    if (last.rows() == 0) parts_.pop_back();
  }
}

Record EvaluationLog::save() const {
  Matrix rows(kept_, parts_.empty() ? 0 : parts_.front().cols());
  Index at = 0;
  for (const Matrix& part : parts_) {
    rows.middleRows(at, part.rows()) = part;
    at += part.rows();
  }
  return Record()
      .set("rows", kept_ > 0 ? Record(rows) : Record())
      .set("is_closed", !is_open_)
      .set("sure_rows", fast_rows_)
      .set("calls", calls_)
      .set("failures", failures_)
      .set("failed", failed_.rows() > 0 ? Record(failed_) : Record());
}

void EvaluationLog::load(const Record& record) {
  if (record.has("rows")) parts_ = {record["rows"].matrix()};
  kept_ = record["rows"].matrix().rows();
  is_open_ = !record["is_closed"].flag();
  fast_rows_ = std::max(fast_rows_, record["sure_rows"].count_or(0));
  calls_ = record["calls"].count_or(0);
  failures_ = record["failures"].count_or(0);
  failed_ = record["failed"].matrix();
}

}  // namespace convexis
