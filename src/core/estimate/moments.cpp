#include "core/estimate/moments.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

// All but the scatter.
Moments centre_rows(MatrixSlot rows, const Vector& log_scale) {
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
  return m;
}

// The narrow scatter of rows about 0.
Matrix narrow_scatter(const MatrixView& rows, Index terms) {
  const Index controls = rows.cols() - terms;
  Matrix partners(rows.rows(), 1 + controls);
  partners << rows.col(0), rows.rightCols(controls);
  Matrix out(rows.cols(), 2 + controls);
  out << rows.colwise().squaredNorm().transpose(), cross(rows, partners);
  return out;
}

}  // namespace

Moments Moments::of(MatrixSlot rows, const Vector& log_scale) {
  Moments m = centre_rows(rows, log_scale);
  m.scatter = gram(rows);
  return m;
}

Moments Moments::narrow_of(MatrixSlot rows, const Vector& log_scale) {
  Moments m = centre_rows(rows, log_scale);
  m.scatter = narrow_scatter(rows, m.terms());
  return m;
}

Matrix Moments::whole_scatter() const {
  if (!is_narrow()) return scatter;
  const Index controls = mean.size() - terms();
  const Vector lean = scatter.col(1) / std::max(scatter(0, 1), kTiny);
  Matrix out = product(scatter.col(1), lean.transpose());
  out.rightCols(controls) = scatter.rightCols(controls);
  out.bottomRows(controls) = scatter.rightCols(controls).transpose();
  out.diagonal() = scatter.col(0);
  return out;
}

void Moments::rescale(const Vector& new_log_scale) {
  for (Index k = 0; k < terms(); ++k) {
    if (log_scale[k] == new_log_scale[k]) continue;
    const double factor = std::exp(log_scale[k] - new_log_scale[k]);
    mean[k] *= factor;
    absolute[k] *= factor;
    if (is_narrow()) {
      scatter.row(k) *= factor;
      scatter(k, 0) *= factor;
      if (k == 0) scatter.col(1) *= factor;
      continue;
    }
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
  if (mean.size() != other.mean.size() || terms() != other.terms() ||
      (scatter.size() > 0 && scatter.cols() != other.scatter.cols())) {
    throw Error("The saved fit does not match its function's number of outputs.");
  }
  const Vector common = log_scale.cwiseMax(other.log_scale);
  rescale(common);
  other.rescale(common);
  const Vector shift = other.mean - mean;
  const double share = other.n / (n + other.n);
  if (is_narrow()) {
    scatter += other.scatter + narrow_scatter(shift.transpose(), terms()) * (n * share);
  } else {
    for (Index j = 0; j < scatter.cols(); ++j)
      scatter.col(j) += other.scatter.col(j) + shift * shift[j] * (n * share);
  }
  if (within.size() > 0) within += other.within;
  mean += share * shift;
  absolute += other.absolute;
  n += other.n;
}

Moments Moments::means_only() const { return {n, log_scale, mean, {}, {}, absolute}; }

Moments Moments::terms_only() const {
  const Index k = terms();
  return {n, log_scale, mean.head(k), scatter.topLeftCorner(k, is_narrow() ? 2 : k), {}, absolute};
}

Vector Moments::squares() const {
  const Vector diagonal = is_narrow() ? Vector(scatter.col(0)) : Vector(scatter.diagonal());
  return diagonal.head(terms()) + n * mean.head(terms()).cwiseAbs2();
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
  const bool is_narrow = m.is_narrow() && m.scatter.rows() == m.mean.size() &&
                         m.scatter.cols() == 2 + m.mean.size() - m.terms() && m.within.size() == 0;
  if (m.terms() > m.mean.size() || m.absolute.size() != m.terms() ||
      !(is_narrow || fits(m.scatter)) || !fits(m.within)) {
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
