#include "core/problem/worksheet.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <utility>

#include "core/random/source.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

Index points_per_call(Division division, const Pace* pace, Index all) {
  if (division == Division::kSingle) return 1;
  if (division == Division::kWhole || pace == nullptr || !pace->is_slow()) return all;
  return division == Division::kPoints ? 1 : pace->batch();
}

// One function's part of a worksheet.
class Column {
 public:
  // Its values start at `column`, and a row that has them is in the state `reached`.
  Column(Worksheet& sheet, const Integrand& f, Index column, double reached, const Filling& filling)
      : sheet_(sheet), f_(f), column_(column), reached_(reached), filling_(filling) {}

  // A row's place among `rows` gives it its seed.
  void fill(const MatrixView& x, const Rows& rows, const Call& call, Pace* pace) {
    const Index count = size_of(rows);
    const auto is_open = [&](Index at) { return sheet_.state[rows[at]] < reached_; };
    bool has_called = false;
    for (Index at = 0; at < count;) {
      if (!is_open(at)) {
        ++at;
        continue;
      }
      if (has_called && call.pulse) call.pulse();
      const Index last = std::min(count, at + points_per_call(f_.division(), pace, count));
      Index end = at + 1;
      while (end < last && is_open(end)) ++end;
      const auto started = std::chrono::steady_clock::now();
      if (end - at == count) {
        call_at(x, rows, call, 0);
      } else {
        call_at(x, Rows(rows.begin() + at, rows.begin() + end), call, at);
      }
      const std::chrono::duration<double> took = std::chrono::steady_clock::now() - started;
      if (pace != nullptr) pace->observe(end - at, took.count());
      has_called = true;
      at = end;
    }
  }

 private:
  void call_at(const MatrixView& x, const Rows& rows, const Call& call, Index place) {
    const Index n = size_of(rows);
    const bool is_run = rows.back() - rows.front() + 1 == n;
    Matrix apart(is_run ? 0 : n, f_.outputs());
    Index noted = 0;
    Call own{call.key, call.pulse, {}, call.place + place};
    if (call.excusable) own.excusable = [&] { return Vector(take_rows(call.excusable(), rows)); };
    own.finished = [&](Index count) {
      for (; noted < count; ++noted) {
        if (!is_run) sheet_.raw.row(rows[noted]).segment(column_, apart.cols()) = apart.row(noted);
        sheet_.state[rows[noted]] = reached_;
      }
      if (filling_.on_progress) filling_.on_progress();
    };
    if (is_run) {
      f_.evaluate(x.middleRows(rows.front(), n), own,
                  sheet_.raw.block(rows.front(), column_, n, f_.outputs()));
    } else {
      f_.evaluate(take_rows(x, rows), own, apart);
    }
    if (noted < n) own.finished(n);
  }

  Worksheet& sheet_;
  const Integrand& f_;
  Index column_;
  double reached_;
  const Filling& filling_;
};

// A posterior's f is not needed where the density is 0, or has no value.
Rows rows_with_density(Worksheet& sheet, const Problem& problem, const Rows& rows) {
  Rows kept;
  for (const Index i : rows) {
    const double own = sheet.raw(i, 0);
    if ((std::isnan(own) && problem.has_failed_value() ? problem.failed_value[0] : own) > -kInf) {
      kept.push_back(i);
    } else {
      sheet.raw.row(i).tail(problem.second->outputs()).setZero();
      sheet.state[i] = Worksheet::kDone;
    }
  }
  return kept;
}

}  // namespace

Worksheet::Worksheet(const VectorView& log_base, Index columns)
    : raw(Matrix::Constant(log_base.size(), columns, kNaN)),
      state(Vector::Constant(log_base.size(), kOpen)) {
  if (log_base.sum() > -kInf) return;
  for (Index i = 0; i < log_base.size(); ++i) {
    if (log_base[i] > -kInf) continue;
    raw.row(i).setZero();
    state[i] = kNotNeeded;
  }
}

Index Worksheet::paid() const {
  return (state.array() > kOpen && state.array() < kNotNeeded).count();
}

void Worksheet::reopen_undefined(const Problem& problem) {
  for (const Index i : problem.undefined_rows(raw)) {
    const Vector own = raw.row(i).head(problem.first->outputs());
    const bool stands = own.hasNaN() ? problem.has_failed_value() : own.allFinite();
    state[i] = std::min(state[i], !stands ? kOpen : problem.second ? kFirstDone : kDone);
  }
}

Record Worksheet::save_into(Record record) const {
  return std::move(record).set("raw", raw).set("state", state);
}

Worksheet Worksheet::load(const Record& record) {
  Worksheet sheet;
  sheet.raw = record["raw"].matrix();
  sheet.state = record["state"].vector();
  return sheet;
}

void fill_in(Worksheet& sheet, const Problem& problem, const MatrixView& x, const Call& call,
             const Filling& filling) {
  const Rows rows =
      rows_where(x.rows(), [&](Index i) { return sheet.state[i] != Worksheet::kNotNeeded; });
  if (filling.is_gradient) {
    if (!problem.gradient) throw Error("The saved fit is damaged: its gradient is missing.");
    Column(sheet, *problem.gradient, 0, Worksheet::kDone, filling)
        .fill(x, rows, call, filling.pace);
    return;
  }
  Call own = call;
  if (problem.has_failed_value()) own.excusable = [&] { return Vector::Ones(x.rows()); };
  const double reached = problem.second ? Worksheet::kFirstDone : Worksheet::kDone;
  try {
    Column(sheet, *problem.first, 0, reached, filling).fill(x, rows, own, filling.pace);
  } catch (const PointError& error) {
    throw PointError(error.what() + std::string(kFailedValueHint), error.point());
  }
  if (problem.log_floor > -kInf) {
    auto density = sheet.raw.col(0);
    density = (density.array() <= problem.log_floor).select(-kInf, density);
  }
  if (!problem.second) return;

  // Control variates share the function's random numbers, as they must to be of use.
  own = call;
  if (problem.is_posterior()) own.key = child_key(call.key, 1);
  // It is timed apart, since either function may be the slow one.
  Pace pace;
  if (filling.pace != nullptr) pace.expect(filling.pace->seconds_per_point());
  Column(sheet, *problem.second, problem.first->outputs(), Worksheet::kDone, filling)
      .fill(x, problem.is_posterior() ? rows_with_density(sheet, problem, rows) : rows, own, &pace);
}

}  // namespace convexis
