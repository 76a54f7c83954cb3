// Normal and multivariate Student t proposals, by location, by spread or by both.
//
// As in Ryu (2016, section 3.4.3), theta is b = S mu and then the precision S, which are the
// natural parameters of the normal law. If the location is not free, mu stays where it is.
#include <cmath>

#include "core/adapt/families/family.h"
#include "core/laws/elliptical.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

// Noise in a covariance that may only widen never averages out, and its cost grows with the
// dimension. Above this, such a covariance stays as it is.
constexpr Index kMostToWiden = 10;

// The Cholesky factor L of the spread. A diagonal one is a single column, to keep the cost at O(d).
struct Factor {
  Matrix lower;
  Matrix inverse;

  Vector times(const Matrix& m, const Vector& v) const {
    return m.cols() == 1 ? Vector(m.col(0).cwiseProduct(v)) : Vector(product(m, v));
  }
  Vector transposed_times(const Matrix& m, const Vector& v) const {
    return m.cols() == 1 ? times(m, v) : Vector(cross(m, v));
  }
};

// m a m'
Matrix sandwich(const Matrix& m, const Matrix& a) {
  const Matrix full = product(product(m, a), m.transpose());
  return (full + full.transpose()) / 2;
}

class EllipticalFamily final : public Family {
 public:
  EllipticalFamily(const Elliptical& start, bool location_free, bool spread_free)
      : law_(std::make_shared<Elliptical>(start)),
        location_free_(location_free),
        spread_free_(spread_free),
        d_(start.dim()) {
    using Geometry = ParameterBlock::Geometry;
    const bool normal = start.is_normal();
    if (location_free) blocks_.push_back({normal ? "mean" : "location", Geometry::kReal, d_});
    if (spread_free) blocks_.push_back({normal ? "cov" : "shape", Geometry::kDefinite, d_ * d_});
    const Shape& shape = *start.shape();
    const bool given = shape.given_covariance().size() > 0;
    if (!spread_free && !given && shape.spread().size() == 0) {
      const Matrix scale = shape.scale() * start.stretch();
      factor_ = std::make_shared<Factor>(Factor{scale, scale.cwiseInverse()});
      return;
    }
    const Matrix spread = given ? shape.given_covariance() : gram(shape.factor().transpose());
    if (!set_spread(spread * (start.stretch() * start.stretch()), spread_free)) {
      throw Error("The proposal's covariance is too near to singular to be adapted.");
    }
  }

  // From now on the spread is at least L L', for this L or else for the present one.
  void set_floor(const Matrix& lower) {
    const Matrix& own = lower.size() > 0 ? lower : factor_->lower;
    if (own.rows() != d_ || own.cols() != d_) throw Error("A saved proposal is damaged.");
    floor_ = std::make_shared<Factor>(Factor{own, invert_lower(own)});
  }

  LawPtr law() const override { return law_; }
  Record save() const override {
    return law_->describe().set("least_factor", floor_ ? Record(floor_->lower) : Record());
  }

  Vector theta() const override {
    const Factor& f = *factor_;
    return join(f.transposed_times(f.inverse, f.times(f.inverse, law_->location())),
                spread_free_ ? gram(f.inverse) : Matrix());
  }

  FamilyPtr at(const Vector& theta) const override {
    const Factor& f = *factor_;
    if (!spread_free_) return with(f.times(f.lower, f.transposed_times(f.lower, theta)), {});
    const auto lower = cholesky(matrix_in(theta));
    if (!lower) return nullptr;
    const Matrix spread = gram(invert_lower(*lower));
    return with(location_free_ ? Vector(product(spread, theta.head(d_))) : law_->location(),
                spread);
  }

  Vector score(const MatrixView& x, const Vector& c) const override {
    const Sums sums = sum(x, radial(x, c));
    if (!spread_free_) return sums.first;
    Matrix by_precision = (c.sum() * gram(factor_->lower.transpose()) - sums.second) / 2;
    if (location_free_) {
      const Matrix outer = product(sums.first, law_->location().transpose());
      by_precision -= (outer + outer.transpose()) / 2;
    }
    return join(sums.first, by_precision);
  }

  // mu + L a and L growth(sqrt(2) B) L', for the step (a, B).
  FamilyPtr moved(const Vector& step) const override {
    const Factor& f = *factor_;
    Vector location = law_->location();
    if (location_free_) location += f.times(f.lower, step.head(d_) * unit());
    if (!spread_free_) return with(location, {});
    const Matrix change = matrix_in(step) * (std::sqrt(2.0) * unit());
    return with(location, sandwich(f.lower, growth(change)));
  }

  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    const Factor& f = *factor_;
    Sums sums = sum(x, radial(x, c));
    if (spread_free_) {
      sums.second = sandwich(f.inverse, sums.second);
      sums.second.diagonal().array() -= c.sum();
      sums.second /= std::sqrt(2.0);
    }
    return join(f.times(f.inverse, sums.first), sums.second) * unit();
  }

  ClosedForm closed_form() const override {
    return law_->is_normal() ? ClosedForm::kLikelihood : ClosedForm::kMoments;
  }
  // The mean, and then the covariance about it.
  Index statistics_size() const override { return d_ + (spread_free_ ? d_ * d_ : 0); }

  Vector statistics(const MatrixView& x, const Vector& c) const override {
    Vector out(statistics_size());
    out.head(d_) = cross(x, c);
    if (spread_free_) out.tail(d_ * d_) = flatten(scatter(x, c, out.head(d_)));
    return out;
  }

  Vector pool(const Vector& first, const Vector& second, double share) const override {
    Vector out = Family::pool(first, second, share);
    const Vector shift = second.head(d_) - first.head(d_);
    if (spread_free_) {
      out.tail(d_ * d_) += share * (1 - share) * flatten(product(shift, shift.transpose()));
    }
    return out;
  }

  // Delyon and Portier's (2018) equations (7) and (8).
  FamilyPtr matching(const Vector& statistics, double /*ess*/) const override {
    const Vector location = location_free_ ? Vector(statistics.head(d_)) : law_->location();
    if (!spread_free_) return with(location, {});
    if (law_->df() <= 2) {
      throw Error("A t law has a covariance to match only if `df` is above 2.");
    }
    const Vector shift = statistics.head(d_) - location;
    return with(location,
                (matrix_in(statistics) + product(shift, shift.transpose())) * (1 - 2 / law_->df()));
  }

 private:
  // Of c (x - mu), and of c (x - mu) (x - mu)' if the spread is free.
  struct Sums {
    Vector first;
    Matrix second;
  };

  static Matrix scatter(const MatrixView& x, const Vector& c, const Vector& centre) {
    Matrix centred(x.rows(), x.cols());
    Matrix weighted(x.rows(), x.cols());
    for (Index j = 0; j < x.cols(); ++j) {
      centred.col(j) = x.col(j).array() - centre[j];
      weighted.col(j) = centred.col(j).cwiseProduct(c);
    }
    return cross(weighted, centred);
  }

  Sums sum(const MatrixView& x, const Vector& c) const {
    return {cross(x, c) - c.sum() * law_->location(),
            spread_free_ ? scatter(x, c, law_->location()) : Matrix()};
  }

  // A t law's score is the normal one with each point discounted by its distance.
  Vector radial(const MatrixView& x, const Vector& c) const {
    if (law_->is_normal()) return c;
    Vector distance(x.rows());
    law_->shape()->distance(x, law_->location(), distance);
    return c.array() * (law_->df() + static_cast<double>(d_)) /
           (law_->df() + distance.array() / (law_->stretch() * law_->stretch()));
  }

  // One over the root of a t law's information about its location.
  double unit() const { return std::sqrt(1 + 2 / (law_->df() + static_cast<double>(d_))); }

  Matrix matrix_in(const Vector& v) const { return symmetric_from(v.tail(d_ * d_), d_); }

  Vector join(const Vector& location, const Matrix& spread) const {
    Vector out(size());
    if (location_free_) out.head(d_) = location;
    if (spread_free_) out.tail(d_ * d_) = flatten(spread);
    return out;
  }

  bool set_spread(const Matrix& spread, bool replace_law) {
    const auto lower = cholesky(spread);
    if (!lower) return false;
    factor_ = std::make_shared<Factor>(Factor{*lower, invert_lower(*lower)});
    if (replace_law) {
      const Shape shape = d_ == 1 ? Shape(Vector(*lower)) : Shape::from_covariance(spread);
      law_ = std::make_shared<Elliptical>(law_->location(), std::make_shared<Shape>(shape),
                                          law_->df());
    }
    return factor_->inverse.allFinite();
  }

  Matrix above_floor(const Matrix& spread) const {
    if (!floor_) return spread;
    const Spectrum parts = spectrum(sandwich(floor_->inverse, spread));
    return sandwich(floor_->lower, recompose(parts.vectors, parts.values.cwiseMax(1.0)));
  }

  // An empty spread leaves it as it is.
  FamilyPtr with(const Vector& location, const Matrix& spread) const {
    if (!location.allFinite()) return nullptr;
    auto next = std::make_shared<EllipticalFamily>(*this);
    next->law_ = std::make_shared<Elliptical>(location, law_->shape(), law_->df(), law_->stretch());
    return spread.size() == 0 || next->set_spread(above_floor(spread), true) ? next : nullptr;
  }

  EllipticalPtr law_;
  std::shared_ptr<const Factor> factor_;
  // Null if the spread may narrow.
  std::shared_ptr<const Factor> floor_;
  bool location_free_;
  bool spread_free_;
  Index d_;
};

}  // namespace

FamilyPtr make_elliptical_family(const Record& record, Freedom& freedom) {
  const EllipticalPtr law = make_elliptical(record);
  const bool normal = law->is_normal();
  const bool location =
      normal ? freedom.frees({"mean", "location"}) : freedom.frees({"location", "mean"});
  const bool spread =
      normal ? freedom.frees({"cov"}, freedom.may_narrow() || law->dim() <= kMostToWiden)
             : freedom.frees({"shape", "cov", "scale"});
  if (normal && record.has("sd") && !record.has("axes")) freedom.frees({"sd"});
  if (!location && !spread) return nullptr;
  const auto family = std::make_shared<EllipticalFamily>(*law, location, spread);
  if (normal && spread && !freedom.may_narrow()) family->set_floor(record["least_factor"].matrix());
  return family;
}

}  // namespace convexis::stagewise
