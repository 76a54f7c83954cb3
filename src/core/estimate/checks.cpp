#include "core/estimate/checks.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {
namespace {

// A number this large is within 40 e-foldings of overflow.
constexpr double kBrink = 1e291;

// Keeps the kTail + 1 largest, and returns the least of them if there are that many.
double prune(std::vector<double>& tail) {
  if (size_of(tail) <= Checks::kTail) return -kInf;
  std::nth_element(tail.begin(), tail.begin() + Checks::kTail, tail.end(), std::greater<>());
  tail.resize(Checks::kTail + 1);
  return tail.back();
}

}  // namespace

void Checks::observe(const Matrix& terms, const Matrix& weighted, const Vector& log_scale,
                     const VectorView& log_weight, const Vector& known_floor,
                     const Matrix* corrected) {
  is_corrected = corrected != nullptr;
  const Index n = terms.rows();
  const Index k = terms.cols();
  hits.resize(k);
  log_plain.resize(k);
  log_floor = log_brink = Vector::Constant(k, -kInf);
  tails.resize(k);
  Vector sizes(n);
  for (Index j = 0; j < k; ++j) {
    const double* own = weighted.col(j).data();
    const double* y = is_corrected ? corrected->col(j).data() : own;
    // Lowered a little, so that rounding cannot make the result depend on the floor.
    const double floor =
        known_floor.size() == k ? 0.999 * std::exp(known_floor[j] - log_scale[j]) : 0;
    Index nonzero = 0;
    Index kept = 0;
    for (Index i = 0; i < n; ++i) {
      sizes[kept] = std::abs(y[i]);
      kept += std::abs(y[i]) > floor ? 1 : 0;
      nonzero += own[i] != 0 ? 1 : 0;
    }
    hits[j] = static_cast<double>(nonzero);
    const Vector logs = log_of(sizes.head(kept)).array() + log_scale[j];
    tails[j].assign(logs.data(), logs.data() + kept);
    log_plain[j] =
        nonzero == 0 ? -kInf : log_scale[j] + std::log(weighted.col(j).dot(terms.col(j)));
  }
  if (undefined > 0) {
    log_support =
        log_sum((terms.array() != 0).rowwise().any().select(log_weight.array(), -kInf).matrix());
  }
}

void Checks::observe_brink(const Matrix& x, const Matrix& terms, const Matrix& weighted,
                           const Vector& log_scale) {
  if (x.cwiseAbs().maxCoeff() < kBrink && terms.cwiseAbs().maxCoeff() < kBrink) return;
  const Vector reach = x.cwiseAbs().rowwise().maxCoeff();
  for (Index j = 0; j < terms.cols(); ++j) {
    const Vector is_huge = indicator_above(reach.cwiseMax(terms.col(j).cwiseAbs()), kBrink);
    log_brink[j] = log_scale[j] + std::log(is_huge.dot(weighted.col(j).cwiseAbs()));
  }
}

void Checks::merge(const Checks& other, double log_factor) {
  is_corrected = is_corrected || other.is_corrected;
  undefined += other.undefined;
  log_undefined = log_add(log_undefined, other.log_undefined);
  failed += other.failed;
  log_failed = log_add(log_failed, other.log_failed + log_factor);
  log_support = log_add(log_support, other.log_support);
  if (other.undefined_points.rows() > 0) append_rows(undefined_points, other.undefined_points);
  const Index k = other.hits.size();
  if (hits.size() == 0) {
    hits = Vector::Zero(k);
    log_plain = log_floor = log_brink = Vector::Constant(k, -kInf);
    tails.resize(k);
  }
  for (Index j = 0; j < std::min(k, hits.size()); ++j) {
    hits[j] += other.hits[j];
    log_plain[j] = log_add(log_plain[j], other.log_plain[j] + log_factor);
    log_brink[j] = log_add(log_brink[j], other.log_brink[j] + log_factor);
    for (const double size : other.tails[j]) {
      if (size + log_factor > log_floor[j]) tails[j].push_back(size + log_factor);
    }
    if (size_of(tails[j]) > 2 * kTail) log_floor[j] = prune(tails[j]);
  }
}

std::vector<double> Checks::largest(Index term) const {
  std::vector<double> tail = tails[term];
  prune(tail);
  std::sort(tail.begin(), tail.end());
  return tail;
}

Record Checks::save() const {
  Record lists = Record::list();
  for (Index j = 0; j < hits.size(); ++j) lists.push(largest(j));
  return Record()
      .set("hits", hits)
      .set("tails", std::move(lists))
      .set("log_plain", log_plain)
      .set("log_support", log_support)
      .set("undefined", undefined)
      .set("log_undefined", log_undefined)
      .set("undefined_points", undefined_points.rows() > 0 ? Record(undefined_points) : Record())
      .set("failed", failed > 0 ? Record(failed) : Record())
      .set("log_failed", failed > 0 ? Record(log_failed) : Record())
      .set("is_corrected", is_corrected ? Record(true) : Record())
      .set("log_brink", log_brink);
}

Checks Checks::load(const Record& record) {
  Checks checks;
  checks.hits = record["hits"].vector();
  checks.log_plain = record["log_plain"].vector();
  checks.log_floor = Vector::Constant(checks.hits.size(), -kInf);
  checks.log_brink = record.has("log_brink") ? record["log_brink"].vector() : checks.log_floor;
  for (const Record& item : record["tails"].items()) {
    checks.tails.emplace_back(item.matrix().data(), item.matrix().data() + item.matrix().size());
  }
  if (size_of(checks.tails) != checks.hits.size() ||
      checks.log_plain.size() != checks.hits.size() ||
      checks.log_brink.size() != checks.hits.size()) {
    throw Error("The saved fit is damaged: its diagnostics differ in size.");
  }
  checks.log_support = record["log_support"].number_or(-kInf);
  checks.undefined = record["undefined"].number_or(0);
  checks.log_undefined = record["log_undefined"].number_or(-kInf);
  checks.undefined_points = record["undefined_points"].matrix();
  checks.failed = record["failed"].number_or(0);
  checks.log_failed = record["log_failed"].number_or(-kInf);
  checks.is_corrected = record["is_corrected"].flag();
  return checks;
}

double pareto_shape(const std::vector<double>& log_largest, double n) {
  const auto wanted = static_cast<Index>(std::ceil(std::min(0.2 * n, 3 * std::sqrt(n))));
  const Index m = std::min(wanted, size_of(log_largest) - 1);
  if (m < 5) return kNaN;
  const Eigen::Map<const Vector> logs(log_largest.data() + size_of(log_largest) - m - 1, m + 1);
  const Vector sizes = exp_of(logs, logs[m]);
  const Vector excess = sizes.tail(m).array() - sizes[0];
  const auto count = static_cast<double>(m);
  const double quartile = excess[(m + 2) / 4 - 1];
  if (!(excess[m - 1] > 1e-9 && quartile > 0)) return kNaN;
  const auto shape_at = [&](double theta) {
    return log_of((1 - theta * excess.array()).matrix()).mean();
  };
  const Index grid = 30 + static_cast<Index>(std::sqrt(count));
  Vector theta(grid);
  Vector profile(grid);
  for (Index j = 0; j < grid; ++j) {
    const double place = static_cast<double>(grid) / (static_cast<double>(j) + 0.5);
    theta[j] = 1 / excess[m - 1] + (1 - std::sqrt(place)) / (3 * quartile);
    const double shape = shape_at(theta[j]);
    profile[j] = count * (std::log(-theta[j] / shape) - shape - 1);
  }
  const double shape = shape_at(theta.dot(exp_of(profile, log_sum(profile))));
  return (count * shape + 5) / (count + 10);
}

}  // namespace convexis
