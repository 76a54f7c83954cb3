// The user's own exponential family. Its score is T(x) - grad A(theta), and its information is the
// Hessian of A; both derivatives are taken by central differences.
#include <cmath>

#include "core/adapt/families/family.h"
#include "core/laws/expfam.h"
#include "core/support/linalg.h"

namespace convexis::stagewise {
namespace {

// A step along coordinate j that bends A by about 1e-6, whatever the scale of theta. NaN if there
// is none.
double difference_step(const Expfam& law, double centre, Index j) {
  const Vector& theta = law.theta();
  const double wanted = std::max(1e-6, 1e-10 * std::abs(centre));
  double h = theta[j] == 0 ? 1e-3 : 1e-3 * std::abs(theta[j]);
  for (int attempt = 0; attempt < 60; ++attempt) {
    const Vector step = h * Vector::Unit(theta.size(), j);
    const double bend =
        law.log_partition(theta + step) + law.log_partition(theta - step) - 2 * centre;
    if (bend > wanted / 10 && bend < wanted * 10) return h;
    h *= !std::isfinite(bend) ? 0.1 : bend > wanted * 1e-4 ? std::sqrt(wanted / bend) : 30;
  }
  return kNaN;
}

class ExpfamFamily final : public Family {
 public:
  // Null where A is not finite and strictly convex.
  static std::shared_ptr<const ExpfamFamily> make(const Record& record) {
    auto family = std::make_shared<ExpfamFamily>(record);
    return family->differentiate() ? family : nullptr;
  }
  explicit ExpfamFamily(const Record& record) : law_(std::make_shared<Expfam>(record)) {
    blocks_.push_back({"theta", ParameterBlock::Geometry::kReal, law_->theta().size()});
  }

  LawPtr law() const override { return law_; }
  Vector theta() const override { return law_->theta(); }
  FamilyPtr at(const Vector& theta) const override { return member(theta); }
  Vector score(const MatrixView& x, const Vector& c) const override {
    return statistics(x, c) - c.sum() * mean_;
  }
  FamilyPtr moved(const Vector& step) const override { return towards(step); }
  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    return product(whitening_, score(x, c));
  }

  ClosedForm closed_form() const override { return ClosedForm::kLikelihood; }
  Index statistics_size() const override { return size(); }
  Vector statistics(const MatrixView& x, const Vector& c) const override {
    return cross(law_->statistic(x), c);
  }

  // Solves grad A(theta) = statistics by Newton's method.
  FamilyPtr matching(const Vector& statistics, double /*ess*/) const override {
    std::shared_ptr<const ExpfamFamily> now = std::make_shared<ExpfamFamily>(*this);
    for (int iteration = 0; now && iteration < 100; ++iteration) {
      const Vector step = product(now->whitening_, statistics - now->mean_);
      if (step.norm() < 1e-6) return now;
      now = now->towards(step);
    }
    return nullptr;
  }

 private:
  std::shared_ptr<const ExpfamFamily> member(const Vector& theta) const {
    return theta.allFinite() ? make(law_->describe().set("theta", theta)) : nullptr;
  }

  // The step is halved until A bends no more than twice as much as its Hessian here predicts,
  // which keeps it well inside a domain that is known only through A.
  std::shared_ptr<const ExpfamFamily> towards(Vector step) const {
    for (int halving = 0; halving < 40; ++halving, step /= 2) {
      const Vector change = cross(whitening_, step);
      const double bend =
          law_->log_partition(theta() + change) - log_partition_ - change.dot(mean_);
      if (std::isfinite(bend) && bend <= step.squaredNorm() + 1e-6) return member(theta() + change);
    }
    return nullptr;
  }

  bool differentiate() {
    const Index p = size();
    log_partition_ = law_->log_partition(theta());
    if (!std::isfinite(log_partition_)) return false;
    Matrix steps = Matrix::Zero(p, p);
    for (Index j = 0; j < p; ++j) steps(j, j) = difference_step(*law_, log_partition_, j);
    if (!steps.allFinite()) return false;
    const auto a = [&](const Vector& step) { return law_->log_partition(theta() + step); };
    mean_.resize(p);
    Matrix hessian(p, p);
    for (Index j = 0; j < p; ++j) {
      const Vector u = steps.col(j);
      mean_[j] = (8 * (a(u) - a(-u)) - a(2 * u) + a(-2 * u)) / (12 * steps(j, j));
      for (Index i = 0; i <= j; ++i) {
        const Vector v = steps.col(i);
        hessian(i, j) = hessian(j, i) =
            (a(u + v) - a(u - v) - a(v - u) + a(-u - v)) / (4 * steps(i, i) * steps(j, j));
      }
    }
    // The differences are good to about this, which statistics that are nearly collinear can need.
    hessian.diagonal() *= 1 + 1e-5;
    const auto lower = cholesky(hessian);
    if (lower) whitening_ = invert_lower(*lower);
    return lower && mean_.allFinite();
  }

  std::shared_ptr<const Expfam> law_;
  double log_partition_ = 0;
  Vector mean_;
  Matrix whitening_;
};

}  // namespace

FamilyPtr make_expfam_family(const Record& record, Freedom& freedom) {
  if (!freedom.frees({"theta"})) return nullptr;
  FamilyPtr family = ExpfamFamily::make(record);
  if (!family) {
    throw Error("An exponential family's `log_partition` must be finite and convex near `theta`.");
  }
  return family;
}

}  // namespace convexis::stagewise
