#include "core/estimate/moments.h"

#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {

Moments Moments::of(MatrixSlot rows, const Vector& log_scale) {
  Moments m;
  m.n = static_cast<double>(rows.rows());
  m.log_scale = log_scale;
  m.mean.resize(rows.cols());
  m.absolute.resize(m.terms());
  for (Index j = 0; j < rows.cols(); ++j) {
    if (j < m.terms()) m.absolute[j] = rows.col(j).cwiseAbs().sum();
    m.mean[j] = rows.col(j).sum() / m.n;
    rows.col(j).array() -= m.mean[j];
  }
  m.scatter = gram(rows);
  return m;
}

void Moments::rescale(const Vector& new_log_scale) {
  for (Index k = 0; k < terms(); ++k) {
    if (log_scale[k] == new_log_scale[k]) continue;
    const double factor = std::exp(log_scale[k] - new_log_scale[k]);
    mean[k] *= factor;
    absolute[k] *= factor;
    for (Matrix* square : {&scatter, &within}) {
      if (square->size() == 0) continue;
      square->col(k) *= factor;
      square->row(k) *= factor;
    }
  }
  log_scale = new_log_scale;
}

void Moments::merge(Moments other) {
  if (other.n == 0) return;
  if (n == 0) {
    *this = std::move(other);
    return;
  }
  if (mean.size() != other.mean.size() || terms() != other.terms()) {
    throw Error("The saved fit does not match its function's number of outputs.");
  }
  const Vector common = log_scale.cwiseMax(other.log_scale);
  rescale(common);
  other.rescale(common);
  const Vector shift = other.mean - mean;
  const double share = other.n / (n + other.n);
  for (Index j = 0; j < scatter.cols(); ++j) {
    scatter.col(j) += other.scatter.col(j) + shift * shift[j] * (n * share);
  }
  if (within.size() > 0) within += other.within;
  mean += share * shift;
  absolute += other.absolute;
  n += other.n;
}

Moments Moments::means_only() const { return {n, log_scale, mean, {}, {}, absolute}; }

Vector Moments::squares() const {
  return scatter.diagonal().head(terms()) + n * mean.head(terms()).cwiseAbs2();
}

Vector Moments::effective_sizes() const {
  return (absolute.array() > 0).select(absolute.cwiseAbs2().cwiseQuotient(squares()), 0.0);
}

Record Moments::save() const {
  return Record()
      .set("n", n)
      .set("log_scale", log_scale)
      .set("mean", mean)
      .set("scatter", scatter)
      .set("within", within)
      .set("absolute", absolute);
}

Moments Moments::load(const Record& record) {
  Moments m{record["n"].number_or(0),   record["log_scale"].vector(), record["mean"].vector(),
            record["scatter"].matrix(), record["within"].matrix(),    record["absolute"].vector()};
  const auto fits = [&](const Matrix& square) {
    return square.size() == 0 || (square.rows() == m.mean.size() && square.cols() == m.mean.size());
  };
  if (m.terms() > m.mean.size() || m.absolute.size() != m.terms() || !fits(m.scatter) ||
      !fits(m.within)) {
    throw Error("The saved fit is damaged: its sums differ in size.");
  }
  return m;
}

Vector weigh_terms(const VectorView& log_weight, MatrixSlot terms) {
  const Index n = terms.rows();
  Vector log_scale = Vector::Constant(terms.cols(), -kInf);
  Vector weight(n);
  double weight_top = kNaN;
  for (Index k = 0; k < terms.cols(); ++k) {
    double* y = terms.col(k).data();
    // The largest weight that counts: rows that miss a rare event can outweigh it by 1e500.
    const double masks[] = {0, -kInf};
    double tops[] = {-kInf, -kInf, -kInf, -kInf};
    for (Index i = 0; i < n; ++i) {
      const double masked = log_weight[i] + masks[y[i] == 0 ? 1 : 0];
      tops[i & 3] = tops[i & 3] > masked ? tops[i & 3] : masked;
    }
    const double top = std::max(std::max(tops[0], tops[1]), std::max(tops[2], tops[3]));
    if (top == -kInf) {
      terms.col(k).setZero();
      continue;
    }
    if (top != weight_top) {
      weight = log_weight.cwiseMin(top);
      kernels().exp(weight.data(), top, n, weight.data());
      weight_top = top;
    }
    terms.col(k).array() *= weight.array();
    const double largest = terms.col(k).cwiseAbs().maxCoeff();
    if (largest > 1e-300) {
      terms.col(k) *= 1 / largest;
    } else {
      terms.col(k) /= largest;
    }
    log_scale[k] = top + std::log(largest);
  }
  return log_scale;
}

}  // namespace convexis
