#include "core/problem/problem.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/laws/mixture.h"
#include "core/laws/product.h"
#include "core/problem/worksheet.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

Problem::Kind kind_of(const std::string& name) {
  if (name == "probability") return Problem::Kind::kTail;
  if (name == "quantile") return Problem::Kind::kQuantile;
  return name == "posterior" ? Problem::Kind::kPosterior : Problem::Kind::kMean;
}

}  // namespace

Record Terms::save() const {
  return Record()
      .set("offset", offset)
      .set("thresholds", thresholds)
      .set("windows", windows.size() > 0 ? Record(windows) : Record())
      .set("centred", centred > 0 ? Record(centred) : Record());
}

Terms Terms::load(const Record& record) {
  Terms out{record["offset"].vector(), record["thresholds"].vector(), record["windows"].matrix(),
            record["centred"].count_or(0)};
  const Matrix& windows = out.windows;
  if (windows.size() > 0 &&
      !(windows.cols() == 2 && windows.rows() == out.offset.size() && windows.minCoeff() >= 0 &&
        windows.maxCoeff() < static_cast<double>(out.thresholds.size()) &&
        (windows.col(1) - windows.col(0)).minCoeff() >= 1)) {
    throw Error("The saved fit is damaged: its quantiles' thresholds are not consistent.");
  }
  return out;
}

Problem::Problem(const Record& record, IntegrandPtr first_function, IntegrandPtr second_function,
                 IntegrandPtr gradient_function)
    : kind(kind_of(record["kind"].text())),
      first(std::move(first_function)),
      second(std::move(second_function)),
      gradient(std::move(gradient_function)),
      box(Box::unbounded(record["dim"].count())),
      discrete(record["discrete"].flag()),
      start(record["start"].matrix()),
      scatter(record["scatter"].matrix()),
      scenarios(make_laws(record["scenarios"])),
      sign(record["lower_tail"].flag() || record["reversed"].flag() ? -1 : 1),
      thresholds(sign * record["threshold"].vector()),
      probabilities(record["probability"].vector()),
      control_means(record["control_means"].vector()),
      log_floor(record["log_floor"].number_or(-kInf)),
      failed_value(record["failed_value"].vector()) {
  if (record.has("lower")) box = {record["lower"].vector(), record["upper"].vector()};
  if (record.has("nominal")) nominal = make_law(record["nominal"]);
  const Vector positions = record["latent"].vector();
  for (Index j = 0; j < dim(); ++j) {
    if ((positions.array() == static_cast<double>(j + 1)).any()) latent.push_back(j);
  }
  if (!scenarios.empty()) {
    nominal = std::make_shared<Mixture>(scenarios, Vector::Ones(size_of(scenarios)));
  }
  if (has_score() && (events() == 0 || (is_system() && thresholds.size() != first->outputs())))
    throw Error("The thresholds do not match the score's number of columns.");
  if (has_failed_value() && failed_value.size() != first->outputs())
    throw Error("`failed_value` does not match the function's number of outputs.");
}

Index Problem::events() const {
  if (kind == Kind::kQuantile) return probabilities.size();
  return kind == Kind::kTail ? thresholds.size() + (is_system() ? 1 : 0) : 0;
}

Index Problem::outputs() const {
  if (is_posterior()) return second ? second->outputs() : dim();
  return scenarios.empty() ? first->outputs() : size_of(scenarios);
}

double Problem::log_mass() const { return nominal ? 0 : log_of(box.upper - box.lower).sum(); }

bool Problem::functions_call_host() const {
  return first->calls_host() || (second && second->calls_host()) ||
         (gradient && gradient->calls_host());
}

Matrix Problem::evaluate(const MatrixView& x, const VectorView& log_base, const Call& call) const {
  Worksheet sheet(log_base, raw_columns());
  fill_in(sheet, *this, x, call);
  return std::move(sheet.raw);
}

Rows Problem::failed_rows(const Matrix& raw) const {
  const Index k = first->outputs();
  if (!std::isnan(raw.leftCols(k).sum())) return {};
  return rows_where(raw.rows(), [&](Index i) { return raw.row(i).head(k).hasNaN(); });
}

Matrix Problem::with_failed_value(Matrix raw) const {
  for (Index k = 0; k < failed_value.size(); ++k)
    raw.col(k) = raw.col(k).array().isNaN().select(failed_value[k], raw.col(k));
  return raw;
}

Rows Problem::undefined_rows(const Matrix& raw) const {
  if (std::isfinite(raw.sum())) return {};
  return rows_where(raw.rows(), [&](Index i) {
    if (kind == Kind::kTail) return raw.row(i).hasNaN();
    if (kind == Kind::kQuantile && has_failed_value() && raw(i, 0) == failed_value[0]) return false;
    const bool zero_density = is_posterior() && raw(i, 0) == -kInf;
    return !zero_density && !raw.row(i).allFinite();
  });
}

void Problem::refuse(const Matrix& raw, const MatrixView& x, Index row) const {
  Index column = 0;
  while (kind == Kind::kTail ? !std::isnan(raw(row, column)) : std::isfinite(raw(row, column)))
    ++column;
  const double value = raw(row, column);
  const bool density = is_posterior() && column == 0;
  std::string message = density                                         ? "The log density"
                        : has_score()                                   ? "The score"
                        : column >= first->outputs() && !is_posterior() ? "A control variate"
                                                                        : "The function";
  if (is_system()) message = "Column " + std::to_string(column + 1) + " of the score";
  message += std::isnan(value) ? " returned NaN or NA"
             : value > 0       ? " returned Inf"
                               : " returned -Inf";
  message += density ? ". Give `lower` and `upper`, or return -Inf where the density is 0."
                     : ". It must have a finite value wherever a point can fall. If it overflows "
                       "there, the answer may be infinite.";
  if (std::isnan(value) && column < first->outputs()) message += kFailedValueHint;
  throw PointError(message, x.row(row).transpose());
}

Matrix Problem::values(Matrix raw, const MatrixView& x, VectorSlot log_base) const {
  if (sign != 1) raw *= sign;
  if (is_posterior()) {
    log_base += raw.col(0);
    Matrix out = second ? Matrix(raw.rightCols(second->outputs())) : Matrix(x);
    if (!std::isfinite(out.sum())) out = out.array().isFinite().select(out, 0.0);
    return out;
  }
  if (scenarios.empty()) return raw;
  Matrix ratios(x.rows(), outputs());
  Vector unused(x.rows());
  static_cast<const Mixture&>(*nominal).ratios(x, ratios, unused);
  for (Index k = 0; k < outputs(); ++k) {
    ratios.col(k) = (log_base.array() > -kInf)
                        .select(ratios.col(k).cwiseProduct(raw.col(raw.cols() == 1 ? 0 : k)), 0.0);
  }
  return ratios;
}

Matrix Problem::indicators(const Matrix& values) const {
  const Index lead = is_system() ? 1 : 0;
  Matrix out = Matrix::Zero(values.rows(), events());
  for (Index k = 0; k < thresholds.size(); ++k) {
    out.col(lead + k) = (values.col(lead * k).array() >= thresholds[k]).cast<double>();
    if (lead > 0) out.col(0) = out.col(0).cwiseMax(out.col(1 + k));
  }
  return out;
}

Matrix Problem::terms(const Terms& which, const Matrix& values) const {
  const Index n = values.rows();
  const auto offset = [&](Index k) { return k < which.offset.size() ? which.offset[k] : 0.0; };
  if (kind == Kind::kTail) {
    Matrix out = indicators(values);
    for (Index k = 0; k < out.cols(); ++k) out.col(k).array() -= offset(k);
    return out;
  }
  if (kind == Kind::kQuantile) {
    const Index count = which.thresholds.size();
    Matrix out(n, count + std::max<Index>(which.offset.size(), 1));
    for (Index m = 0; m < count; ++m)
      out.col(m) = (values.col(0).array() >= which.thresholds[m]).cast<double>() -
                   (m < which.centred ? 1 : 0);
    for (Index k = 0; count + k < out.cols(); ++k)
      out.col(count + k) = (values.col(0).array() - offset(k)).max(0.0);
    // The shortfall beyond an infinite `failed_value` is not estimated, but the quantile is.
    if (has_failed_value()) out = (out.array() < kInf).select(out, 0.0);
    return out;
  }
  const Index lead = is_posterior() ? 1 : 0;
  const bool with_weight = is_posterior() || control_means.size() > 0;
  Matrix out(n, values.cols() + (with_weight ? 1 : 0));
  if (with_weight) out.col(is_posterior() ? 0 : values.cols()).setOnes();
  for (Index k = 0; k < values.cols(); ++k) out.col(lead + k) = values.col(k).array() - offset(k);
  return out;
}

}  // namespace convexis
