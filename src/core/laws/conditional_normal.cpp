#include "core/laws/conditional_normal.h"

#include <algorithm>
#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// The interpolated numbers of a dense law would not fit in a cache, so they are made in panels.
constexpr Index kPanelRows = 256;
constexpr Index kPanelColumns = 96;

// Calls visit(j, mean, sd) from the last variable to the first, with the law of y_j given the later
// columns of y. Returns the sum of the log sds.
template <class Visit>
Vector walk_down(const ConditionalNormal& law, const MatrixView& u, const MatrixView& y,
                 Visit visit) {
  const Index n = u.rows();
  Matrix bounded(n, u.cols());
  for (Index k = 0; k < u.cols(); ++k)
    bounded.col(k) = u.col(k).cwiseMax(law.least[k]).cwiseMin(law.most[k]);
  const Matrix features = law.mixing.features(bounded);
  const Matrix shares = product(features, law.mixing.coefficients);
  Matrix means = product(features.rightCols(u.cols() + 1), law.trend);
  Vector log_volume = Vector::Zero(n);
  Vector sd(n);
  for (Index end = law.size(), first = end; end > 0; end = first) {
    while (first > 0 && law.place(end) - law.place(first) < kPanelColumns) --first;
    const Index offset = law.place(first);
    Matrix panel = product(shares, law.basis.middleCols(offset, law.place(end) - offset));
    for (Index j = end; j-- > first;) {
      const Index at = law.place(j) - offset;
      auto rest = panel.col(at + 1);
      auto mean = means.col(j);
      for (Index k = law.leanings.starts[j], own = at + 2; k < law.leanings.starts[j + 1]; ++k) {
        const auto later = y.col(law.leanings.later[k]);
        mean += law.anchor[k] * later;
        rest += panel.col(own++).cwiseProduct(later);
      }
      log_volume += panel.col(at);
      kernels().exp(panel.col(at).data(), 0, n, sd.data());
      mean += sd.cwiseProduct(rest);
      visit(j, mean, sd);
    }
  }
  return log_volume;
}

}  // namespace

void ConditionalNormal::colour(const MatrixView& u, MatrixSlot w, VectorSlot log_volume) const {
  for (Index at = 0; at < u.rows(); at += kPanelRows) {
    const Index n = std::min(kPanelRows, u.rows() - at);
    Matrix y = w.middleRows(at, n);
    log_volume.segment(at, n) +=
        walk_down(*this, u.middleRows(at, n), y, [&](Index j, const auto& mean, const Vector& sd) {
          y.col(j) = mean + sd.cwiseProduct(y.col(j));
        });
    w.middleRows(at, n) = plus_row(y, origin);
  }
}

void ConditionalNormal::whiten(const MatrixView& u, MatrixSlot z) const {
  for (Index at = 0; at < u.rows(); at += kPanelRows) {
    const Index n = std::min(kPanelRows, u.rows() - at);
    const Matrix y = minus_row(z.middleRows(at, n), origin);
    walk_down(*this, u.middleRows(at, n), y, [&](Index j, const auto& mean, const Vector& sd) {
      z.col(j).segment(at, n) = (y.col(j) - mean).cwiseQuotient(sd);
    });
  }
}

Record ConditionalNormal::describe() const {
  return Record()
      .set("starts", save_positions(leanings.starts))
      .set("later", save_positions(leanings.later))
      .set("origin", origin)
      .set("trend", trend)
      .set("anchor", anchor)
      .set("metric", mixing.metric)
      .set("nodes", mixing.nodes)
      .set("length", mixing.length)
      .set("mixing", mixing.coefficients)
      .set("basis", basis)
      .set("least", least)
      .set("most", most);
}

ConditionalNormal ConditionalNormal::load(const Record& record) {
  const Index size = record["origin"].vector().size();
  const Index count = record["anchor"].vector().size();
  ConditionalNormal out{
      {load_positions(record["starts"], count + 1), load_positions(record["later"], size)},
      record["origin"].vector(),
      record["trend"].matrix(),
      record["anchor"].vector(),
      {record["metric"].matrix(), record["nodes"].matrix(), record["length"].number(),
       record["mixing"].matrix()},
      record["basis"].matrix(),
      record["least"].vector(),
      record["most"].vector()};
  const Rows& starts = out.leanings.starts;
  const Index k = out.least.size();
  if (out.leanings.size() != size || size_of(out.leanings.later) != count ||
      !std::is_sorted(starts.begin(), starts.end()) || out.most.size() != k ||
      out.trend.rows() != k + 1 || out.trend.cols() != size || out.mixing.nodes.cols() != k ||
      out.mixing.metric.rows() != k || out.mixing.metric.cols() != k ||
      out.mixing.coefficients.rows() != out.mixing.nodes.rows() + k + 1 ||
      out.basis.rows() != out.mixing.coefficients.cols() || out.basis.cols() != out.place(size)) {
    throw Error("A fitted proposal is damaged.");
  }
  return out;
}

Record save_positions(const Rows& positions) {
  return std::vector<double>(positions.begin(), positions.end());
}

Rows load_positions(const Record& record, Index end) {
  const Vector numbers = record.vector();
  if (!(numbers.array() >= 0 && numbers.array() < static_cast<double>(end)).all())
    throw Error("A fitted proposal is damaged.");
  return {numbers.data(), numbers.data() + numbers.size()};
}

}  // namespace convexis
