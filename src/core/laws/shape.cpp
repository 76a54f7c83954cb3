#include "core/laws/shape.h"

#include <utility>

#include "core/support/linalg.h"

namespace convexis {
namespace {

template <class T>
bool equal(const T& a, const T& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
}

}  // namespace

Shape::Shape(Vector scale, Matrix axes, Vector spread)
    : scale_(std::move(scale)), axes_(std::move(axes)), spread_(std::move(spread)) {
  const Index d = dim();
  const Index r = spread_.size();
  if (d == 0 || r > d || axes_.size() != d * r) throw Error("A law's covariance is damaged.");
  log_volume_ = log_of(scale_).sum() + log_of(spread_).sum();
  inverse_scale_ = scale_.cwiseInverse();
  // The isotropic form squares before it scales, which an extreme scale would not survive.
  isotropic_ = scale_.minCoeff() == scale_.maxCoeff() && scale_[0] > 1e-100 && scale_[0] < 1e100;
  if (r == 0) return;
  build_reflections();
  projection_ = inverse_scale_.asDiagonal() * axes_;
  if (d <= 12 || 4 * r > d) {
    const Matrix a = factor();
    make_dense(a, gram(a.transpose()));
  }
}

Shape Shape::from_covariance(const Matrix& covariance) {
  if (covariance.rows() != covariance.cols()) throw Error("A covariance matrix must be square.");
  const auto lower = cholesky(covariance);
  if (!lower) throw Error("The covariance matrix is not positive definite.");
  Shape shape(covariance.diagonal().cwiseSqrt());
  shape.given_ = covariance;
  if (!covariance.isDiagonal(0)) {
    shape.make_dense(*lower, covariance);
    shape.log_volume_ = log_of(lower->diagonal()).sum();
  }
  return shape;
}

// The WY form of a product of Householder reflections (Golub and Van Loan, section 5.1.7).
void Shape::build_reflections() {
  const Index r = spread_.size();
  reflect_y_.resize(dim(), r);
  Matrix w(dim(), r);
  for (Index k = 0; k < r; ++k) {
    Vector y = axes_.col(k) - product(reflect_y_.leftCols(k), cross(w.leftCols(k), axes_.col(k)));
    y[k] += y[k] < 0 ? -1 : 1;
    y.normalize();
    reflect_y_.col(k) = y;
    w.col(k) = 2 * (y - product(w.leftCols(k), cross(reflect_y_.leftCols(k), y)));
  }
  reflect_w_ = -w.transpose();
}

// A covariance too ill-conditioned to factor again keeps the form with axes.
void Shape::make_dense(const Matrix& factor, const Matrix& covariance) {
  if (spread_.size() > 0 &&
      std::max(1.0, spread_.maxCoeff()) > 1e3 * std::min(1.0, spread_.minCoeff())) {
    return;
  }
  if (const auto lower = cholesky(covariance)) {
    dense_ = factor.transpose();
    whitening_ = invert_lower(*lower);
  }
}

Matrix Shape::factor() const {
  Matrix z = Matrix::Identity(dim(), dim());
  colour(z);
  return z.transpose();
}

bool Shape::same_as(const Shape& other) const {
  return this == &other || (equal(scale_, other.scale_) && equal(axes_, other.axes_) &&
                            equal(spread_, other.spread_) && equal(given_, other.given_));
}

void Shape::colour(MatrixSlot z) const {
  if (dense_.size() > 0) {
    z = product(z, dense_);
    return;
  }
  if (spread_.size() > 0) {
    for (Index k = 0; k < spread_.size(); ++k) z.col(k) *= spread_[k];
    const Matrix along = product(z, reflect_y_);
    kernels().add_product(kernel_input(along), kernel_input(reflect_w_), kernel_output(z));
  }
  for (Index j = 0; j < dim(); ++j) {
    if (scale_[j] != 1) z.col(j) *= scale_[j];
  }
}

void Shape::distance(const MatrixView& x, const Vector& centre, VectorSlot out) const {
  if (whitening_.size() > 0) {
    kernels().whitened_distance(kernel_input(x), centre.data(), whitening_.data(), out.data());
    return;
  }
  if (spread_.size() > 0 && spread_.maxCoeff() > 1e3) {
    // Taking a very long axis's part from the whole would cancel every digit.
    const Matrix scaled = (x.rowwise() - centre.transpose()) * inverse_scale_.asDiagonal();
    const Matrix along = product(scaled, axes_);
    out = (scaled - product(along, axes_.transpose())).rowwise().squaredNorm() +
          product(along.cwiseAbs2(), spread_.cwiseAbs2().cwiseInverse());
    return;
  }
  kernels().squared_distance(kernel_input(x), centre.data(),
                             isotropic_ ? nullptr : inverse_scale_.data(), out.data());
  if (isotropic_ && scale_[0] != 1) out *= inverse_scale_[0] * inverse_scale_[0];
  if (spread_.size() == 0) return;
  const Matrix along = product(x, projection_);
  for (Index k = 0; k < spread_.size(); ++k) {
    out.array() += (along.col(k).array() - projection_.col(k).dot(centre)).square() *
                   (1 / (spread_[k] * spread_[k]) - 1);
  }
}

}  // namespace convexis
