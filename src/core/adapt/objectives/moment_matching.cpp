// The generalised method of moments (Delyon and Portier 2018, section 3.1): minimise
// |E_q g - E_target g|^2.
//
// With no g of the user's, a family that has a closed form matches its own statistics, and any
// other matches first and second moments. E_q g is then simulated, from the same Sobol points every
// time, and the steps are Gauss and Newton's.
#include <cmath>

#include "core/adapt/objectives/objective.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

constexpr Index kSimulated = 4096;
// In more dimensions the products of different coordinates are left out.
constexpr Index kMostWithProducts = 8;

Matrix first_and_second_moments(const MatrixView& x) {
  const Index d = x.cols();
  const bool products = d <= kMostWithProducts;
  Matrix out(x.rows(), d + (products ? d * (d + 1) / 2 : d));
  out.leftCols(d) = x;
  Index at = d;
  for (Index j = 0; j < d; ++j) {
    for (Index i = products ? 0 : j; i <= j; ++i) out.col(at++) = x.col(i).cwiseProduct(x.col(j));
  }
  return out;
}

class MomentMatching final : public Objective {
 public:
  explicit MomentMatching(const Record& options) : function_(options["moments"]) {}

  Slope slope(const Family& family, const Sample& sample, const Vector& /*log_density*/,
              Use use) const override {
    const Normalised own(sample.log_target - sample.log_q);
    Slope out = slope_towards(family, cross(moments(sample.x), own.weights), use);
    out.log_mass = own.log_total - std::log(sample.draws);
    out.ess = own.ess;
    return out;
  }

  bool has_summary(const Family& /*family*/) const override { return true; }

  Vector summarise(const Family& family, const MatrixView& x, const Vector& c) const override {
    return is_closed(family) ? family.statistics(x, c) : Vector(cross(moments(x), c));
  }

  Vector pool(const Family& family, const Vector& first, const Vector& second,
              double share) const override {
    return is_closed(family) ? family.pool(first, second, share)
                             : Vector((1 - share) * first + share * second);
  }

  FamilyPtr minimise(const FamilyPtr& start, const Vector& summary, double ess) const override {
    if (is_closed(*start)) return start->matching(summary, ess);
    FamilyPtr now = start;
    for (int iteration = 0; iteration < 30; ++iteration) {
      const Vector step = slope_towards(*now, summary, Use::kStep).direction(*now, {});
      const FamilyPtr next = now->moved(step / std::max(1.0, step.norm()));
      if (!next) break;
      now = next;
      // The simulation is no more exact than this.
      if (step.norm() < 0.01) break;
    }
    return now;
  }

 private:
  bool is_closed(const Family& family) const {
    return function_.is_null() && family.closed_form() != Family::ClosedForm::kNone;
  }

  Matrix moments(const MatrixView& x) const {
    if (function_.is_null()) return first_and_second_moments(x);
    const Record values = function_.call({x});
    const bool numeric =
        values.type() == Record::Type::kVector || values.type() == Record::Type::kMatrix;
    if (!numeric || values.matrix().rows() != x.rows() || !values.matrix().allFinite()) {
      throw Error(
          "`moments` must take a matrix with a point in each row, and return a finite number or a "
          "row of them for each point.");
    }
    return values.matrix();
  }

  // The Jacobian of E_q g is the covariance of g with the score, so any step of the form J' lambda
  // is a weighted sum of scores.
  Slope slope_towards(const Family& family, const Vector& wanted, Use use) const {
    Slope out;
    Source source = Source::sobol(0, 0);
    out.points = family.law()->sample(source, kSimulated);
    Matrix g = moments(out.points);
    if (g.cols() != wanted.size()) throw Error("`moments` changed its number of columns.");
    const Vector mean = g.colwise().mean().transpose();
    g = (g.rowwise() - mean.transpose()) / static_cast<double>(kSimulated);
    Vector lambda = wanted - mean;
    out.value = lambda.squaredNorm();
    out.log_factor = std::log(2.0);
    if (use != Use::kPrinted) {
      Matrix jacobian(family.size(), g.cols());
      for (Index k = 0; k < g.cols(); ++k) {
        jacobian.col(k) = family.whitened_score(out.points, g.col(k));
      }
      const Spectrum parts = spectrum(gram(jacobian));
      const Vector inverse = (parts.values.array() > 1e-12 * parts.values.maxCoeff())
                                 .select(parts.values.cwiseInverse(), 0.0);
      lambda = product(recompose(parts.vectors, inverse), lambda);
    }
    out.weights = product(g, lambda);
    return out;
  }

  Record function_;
};

}  // namespace

ObjectivePtr make_moment_matching(const Record& options) {
  return std::make_unique<MomentMatching>(options);
}

}  // namespace convexis::stagewise
