#include "core/laws/logistic_product.h"

#include <cmath>
#include <utility>

#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis {

LogisticProduct::LogisticProduct(Vector centre, Matrix factor)
    : centre_(std::move(centre)), factor_(std::move(factor)), colouring_(factor_.transpose()) {
  if (dim() == 0 || factor_.rows() != dim() || factor_.cols() != dim())
    throw Error("A fitted proposal is damaged.");
  whitening_ = invert(colouring_);
  log_volume_ = log_determinant(factor_);
}

void LogisticProduct::draw(Source& source, MatrixSlot x) const {
  Matrix z(x.rows(), dim());
  source.uniform(z);
  z.array() /= 1 - z.array();
  kernels().log(z.data(), z.size(), z.data());
  x = plus_row(product(z, colouring_), centre_);
}

// The density of one coordinate is e / (1 + e)^2, for e = exp(-|z|).
void LogisticProduct::log_density(const MatrixView& x, VectorSlot out) const {
  const Matrix z = product(minus_row(x, centre_), whitening_);
  Vector denominator = Vector::Ones(x.rows());
  out.setConstant(-log_volume_);
  for (Index j = 0; j < dim(); ++j) {
    const Vector exponent = -z.col(j).cwiseAbs();
    out += exponent;
    denominator.array() *= 1 + exp_of(exponent).array();
  }
  out -= 2 * log_of(denominator);
}

Record LogisticProduct::describe() const {
  return Record()
      .set("family", "logistic_product")
      .set("dim", dim())
      .set("centre", centre_)
      .set("factor", factor_);
}

LawPtr make_logistic_product(const Record& record) {
  return std::make_shared<LogisticProduct>(record["centre"].vector(), record["factor"].matrix());
}

}  // namespace convexis
