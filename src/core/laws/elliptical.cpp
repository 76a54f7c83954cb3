#include "core/laws/elliptical.h"

#include <cmath>
#include <utility>

#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// With few degrees of freedom the gamma variable underflows long before the radius overflows, so
// it is carried in smaller units.
double radial_rate(double df) { return df < 1 ? 1e-300 : 1; }

}  // namespace

Elliptical::Elliptical(Vector location, ShapePtr shape, double df, double stretch)
    : location_(std::move(location)), shape_(std::move(shape)), df_(df), stretch_(stretch) {
  if (shape_->dim() != dim()) throw Error("A law's mean and covariance differ in size.");
  const auto d = static_cast<double>(dim());
  log_constant_ = -shape_->log_volume() - d * std::log(stretch_);
  if (is_normal()) {
    log_constant_ -= d * kLogTwoPi / 2;
  } else {
    log_constant_ += log_gamma((df + d) / 2) - log_gamma(df / 2) - d * std::log(df * kPi) / 2;
    radial_ = make_univariate("gamma", {df / 2, radial_rate(df)});
  }
}

void Elliptical::place(const Vector& log_gamma, MatrixSlot z) const {
  shape_->colour(z);
  if (is_normal()) {
    for (Index j = 0; j < dim(); ++j) z.col(j) = z.col(j).array() * stretch_ + location_[j];
    return;
  }
  const Vector radius = exp_of(log_gamma * -0.5) * (stretch_ * std::sqrt(df_ / 2));
  for (Index j = 0; j < dim(); ++j) z.col(j) = z.col(j).array() * radius.array() + location_[j];
}

void Elliptical::draw(Source& source, MatrixSlot x) const {
  Vector log_gamma(is_normal() ? 0 : x.rows());
  if (!is_normal()) source.log_gamma(df_ / 2, log_gamma);
  source.normal(x);
  place(log_gamma, x);
}

void Elliptical::transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const {
  Vector gamma(is_normal() ? 0 : x.rows());
  if (!is_normal()) radial_->transport(u.leftCols(1), gamma, log_ratio);
  x = u.rightCols(dim());
  place(log_of(gamma).array() + std::log(radial_rate(df_)), x);
}

bool Elliptical::standardise(const MatrixView& x, MatrixSlot u) const {
  if (!is_normal()) return false;
  u = product(x.rowwise() - location_.transpose(), invert(shape_->factor()).transpose() / stretch_);
  return true;
}

void Elliptical::log_density(const MatrixView& x, VectorSlot out) const {
  shape_->distance(x, location_, out);
  log_density_at_distance(out, out);
}

void Elliptical::log_density_at_distance(const VectorView& distance, VectorSlot out) const {
  const double precision = 1 / (stretch_ * stretch_);
  if (is_normal()) {
    out = log_constant_ - distance.array() * (precision / 2);
    return;
  }
  out = 1 + distance.array() * (precision / df_);
  kernels().log(out.data(), out.size(), out.data());
  out = log_constant_ - out.array() * ((df_ + static_cast<double>(dim())) / 2);
}

bool Elliptical::concentric_with(const Elliptical& other) const {
  return location_ == other.location_ && shape_->same_as(*other.shape_);
}

Record Elliptical::describe() const {
  Record record = Record().set("family", is_normal() ? "normal" : "multivariate_t");
  record.set("dim", dim());
  if (!is_normal()) record.set("df", df_);
  record.set(is_normal() ? "mean" : "location", location_);
  if (shape_->given_covariance().size() > 0) {
    record.set(is_normal() ? "cov" : "shape", shape_->given_covariance());
  } else {
    record.set(is_normal() ? "sd" : "scale", shape_->scale());
  }
  if (shape_->spread().size() > 0) {
    record.set("axes", shape_->axes()).set("spread", shape_->spread());
  }
  if (stretch_ != 1) record.set("stretch", stretch_);
  return record;
}

EllipticalPtr isotropic_law(const Vector& mean, double sd, double df) {
  return std::make_shared<Elliptical>(mean, std::make_shared<Shape>(Vector::Ones(mean.size())), df,
                                      sd);
}

EllipticalPtr make_elliptical(const Record& record) {
  const bool normal = record["family"].text() == "normal";
  const Record& covariance = record[normal ? "cov" : "shape"];
  Shape shape = covariance.is_null() ? Shape(record[normal ? "sd" : "scale"].vector(),
                                             record["axes"].matrix(), record["spread"].vector())
                                     : Shape::from_covariance(covariance.matrix());
  return std::make_shared<Elliptical>(record[normal ? "mean" : "location"].vector(),
                                      std::make_shared<Shape>(std::move(shape)),
                                      record["df"].number_or(kInf), record["stretch"].number_or(1));
}

}  // namespace convexis
