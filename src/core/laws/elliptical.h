// Normal and multivariate Student t laws.
#pragma once

#include "core/laws/law.h"
#include "core/laws/shape.h"

namespace convexis {

class Elliptical final : public Law {
 public:
  // An infinite df gives the normal law. `stretch` multiplies every standard deviation.
  Elliptical(Vector location, ShapePtr shape, double df = kInf, double stretch = 1);

  Index dim() const override { return location_.size(); }
  void draw(Source& source, MatrixSlot x) const override;
  void log_density(const MatrixView& x, VectorSlot out) const override;
  Record describe() const override;
  Index latent_dim() const override { return dim() + (is_normal() ? 0 : 1); }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const override;
  bool standardise(const MatrixView& x, MatrixSlot u) const override;

  const Vector& location() const { return location_; }
  const ShapePtr& shape() const { return shape_; }
  double df() const { return df_; }
  double stretch() const { return stretch_; }
  bool is_normal() const { return df_ == kInf; }

  // Laws that differ only in df and stretch share their distances.
  bool concentric_with(const Elliptical& other) const;
  void log_density_at_distance(const VectorView& distance, VectorSlot out) const;

 private:
  // Turns standard normals into draws, given the logs of gamma(df / 2) draws for a t law.
  void place(const Vector& log_gamma, MatrixSlot z) const;

  Vector location_;
  ShapePtr shape_;
  double df_;
  double stretch_;
  double log_constant_;
  LawPtr radial_;
};

using EllipticalPtr = std::shared_ptr<const Elliptical>;

// N(mean, sd^2 I), or the t law of that location and scale.
EllipticalPtr isotropic_law(const Vector& mean, double sd, double df = kInf);
EllipticalPtr make_elliptical(const Record& record);

}  // namespace convexis
