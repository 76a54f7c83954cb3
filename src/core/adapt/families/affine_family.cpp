// Affine maps x = location + scale y of a base with independent coordinates.
//
// As in Ryu (2016, sections 2.3 and 4.4.2), theta is b and then A, where y = A x + b and A is
// symmetric and positive definite. The variance is convex in them if the base is log-concave. If
// the location is not free, it stays where it is.
#include <cmath>

#include "core/adapt/families/family.h"
#include "core/adapt/families/marginals.h"
#include "core/laws/affine.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

struct BaseCoordinate {
  const Marginal* marginal;
  Vector p;
};

void add_coordinates(const Record& law, std::vector<BaseCoordinate>& out) {
  const std::string& name = law["family"].text();
  if (name == "product") {
    for (const Record& factor : law["laws"].items()) add_coordinates(factor, out);
    return;
  }
  const Marginal* marginal = find_marginal(name);
  const bool plain_normal = name == "normal" && law.has("sd") && !law.has("axes");
  if (marginal == nullptr || (marginal->standard_moments == nullptr && !plain_normal)) {
    throw Error(
        "To be adapted, an affine law needs a base with independent Laplace, logistic, normal, "
        "Gumbel or t coordinates, but it had a " +
        name + " law.");
  }
  for (Index j = 0; j < law["dim"].count(); ++j) {
    Vector p(size_of(marginal->parameters));
    for (Index k = 0; k < p.size(); ++k) p[k] = law[marginal->parameters[k].name].vector()[j];
    out.push_back({marginal, p});
  }
}

class AffineFamily final : public Family {
 public:
  AffineFamily(const Record& record, bool location_free, bool scale_free)
      : base_(make_law(record["base"])),
        location_free_(location_free),
        scale_free_(scale_free),
        d_(base_->dim()),
        location_(record["location"].vector()),
        scale_(record["scale"].matrix()),
        unit_(d_) {
    add_coordinates(record["base"], coordinates_);
    for (Index j = 0; j < d_; ++j) {
      unit_[j] = 1 / std::sqrt(coordinates_[j].marginal->information(coordinates_[j].p)(0, 0));
    }
    if (location_free) blocks_.push_back({"location", ParameterBlock::Geometry::kReal, d_});
    if (scale_free) blocks_.push_back({"scale", ParameterBlock::Geometry::kDefinite, d_ * d_});
    if (scale_free && !(scale_.isApprox(scale_.transpose()) && cholesky(scale_))) {
      throw Error(
          "To be adapted, the `scale` of an affine law must be symmetric and positive definite. "
          "Or move only its location, with `free = \"location\"`.");
    }
    prepare();
  }

  LawPtr law() const override { return law_; }
  Vector theta() const override { return join(-product(a_, location_), a_); }

  FamilyPtr at(const Vector& theta) const override {
    Matrix scale = scale_;
    if (scale_free_) {
      const auto lower = cholesky(symmetric_from(theta.tail(d_ * d_), d_));
      if (!lower) return nullptr;
      scale = gram(invert_lower(*lower));
    }
    return with(location_free_ ? Vector(-product(scale, theta.head(d_))) : location_, scale);
  }

  Vector score(const MatrixView& x, const Vector& c) const override {
    const Matrix centred = x.rowwise() - location_.transpose();
    const Matrix h = slopes(product(centred, a_.transpose()), c);
    const Matrix by_a = c.sum() * scale_ - (location_free_ ? cross(h, x) : cross(h, centred));
    return join(-h.colwise().sum().transpose(), (by_a + by_a.transpose()) / 2);
  }

  // With R the symmetric root of the scale, the new scale is R growth(B) R.
  FamilyPtr moved(const Vector& step) const override {
    Vector location = location_;
    if (location_free_) location += product(scale_, step.head(d_).cwiseProduct(unit_));
    if (!scale_free_) return with(location, scale_);
    const Matrix root = recompose(axes_.vectors, axes_.values.cwiseSqrt());
    const Matrix change = growth(balance(symmetric_from(step.tail(d_ * d_), d_)));
    const Matrix scale = product(product(root, change), root);
    return with(location, (scale + scale.transpose()) / 2);
  }

  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    const Matrix y = product(x.rowwise() - location_.transpose(), a_.transpose());
    const Matrix h = slopes(y, c);
    const Vector by_location = h.colwise().sum().transpose().cwiseProduct(unit_);
    if (!scale_free_) return by_location;
    const Matrix root = recompose(axes_.vectors, axes_.values.cwiseSqrt());
    Matrix by_scale = product(product(product(a_, root), cross(h, y)), root);
    by_scale.diagonal().array() -= c.sum();
    return join(by_location, balance((by_scale + by_scale.transpose()) / 2));
  }

 private:
  // c times minus the gradient of the base's log density, a row for each point.
  Matrix slopes(Matrix y, const Vector& c) const {
    for (Index j = 0; j < d_; ++j) {
      const BaseCoordinate& own = coordinates_[j];
      y.col(j) = own.marginal->scores_at(y.col(j), own.p).col(0).cwiseProduct(c);
    }
    return y;
  }

  // A symmetric change between a long and a short axis moves the law far, so it is scaled down.
  Matrix balance(const Matrix& symmetric) const {
    Matrix own = cross(axes_.vectors, product(symmetric, axes_.vectors));
    for (Index j = 0; j < d_; ++j) {
      const Vector ratio = axes_.values / axes_.values[j];
      own.col(j).array() /= (ratio + ratio.cwiseInverse()).array().sqrt();
    }
    return product(product(axes_.vectors, own), axes_.vectors.transpose());
  }

  Vector join(const Vector& location, const Matrix& scale) const {
    Vector out(size());
    if (location_free_) out.head(d_) = location;
    if (scale_free_) out.tail(d_ * d_) = flatten(scale);
    return out;
  }

  void prepare() {
    law_ = affine_law(base_, location_, scale_);
    a_ = invert(scale_);
    if (scale_free_) axes_ = spectrum(scale_);
  }

  FamilyPtr with(const Vector& location, const Matrix& scale) const {
    if (!location.allFinite() || (scale_free_ && !cholesky(scale))) return nullptr;
    auto next = std::make_shared<AffineFamily>(*this);
    next->location_ = location;
    next->scale_ = scale;
    next->prepare();
    return next;
  }

  LawPtr base_;
  std::vector<BaseCoordinate> coordinates_;
  bool location_free_;
  bool scale_free_;
  Index d_;
  Vector location_;
  Matrix scale_;
  // One over the root of each base coordinate's information about its location.
  Vector unit_;
  LawPtr law_;
  Matrix a_;
  Spectrum axes_;
};

}  // namespace

FamilyPtr make_affine_family(const Record& record, Freedom& freedom) {
  const bool location = freedom.frees({"location", "mean"});
  const bool scale = freedom.frees({"scale", "cov"});
  return location || scale ? std::make_shared<AffineFamily>(record, location, scale) : nullptr;
}

}  // namespace convexis::stagewise
