// Proposals with independent coordinates from one of the families in marginals.h.
//
// A uniform law adapts as the beta law with both shapes 1, stretched over its interval.
#include <algorithm>
#include <cmath>

#include "core/adapt/families/family.h"
#include "core/adapt/families/marginals.h"
#include "core/laws/affine.h"
#include "core/laws/product.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"

namespace convexis::stagewise {
namespace {

using Range = Marginal::Range;

double to_theta(Range range, double p) {
  return range == Range::kLog ? std::log(p) : range == Range::kLogit ? std::log(p / (1 - p)) : p;
}

double from_theta(Range range, double theta) {
  if (range == Range::kLogit) return 1 / (1 + std::exp(-theta));
  return range == Range::kLog ? std::exp(theta) : theta;
}

// The parameter after a change in theta, to first order, without leaving its range.
double shifted(Range range, double p, double change) {
  if (range == Range::kReal) return p + change;
  if (range == Range::kPositive) return p * growth(change / p);
  return from_theta(range, to_theta(range, p) + std::asinh(change));
}

bool is_inside(Range range, double p) {
  const double upper = range == Range::kLogit ? 1 : range == Range::kLog ? 1e9 : kInf;
  return p > (range == Range::kReal ? -kInf : 0) && p < upper;
}

class IndependentFamily final : public Family {
 public:
  IndependentFamily(const Record& record, const Marginal& marginal, Rows free)
      : name_(record["family"].text()),
        marginal_(marginal),
        free_(std::move(free)),
        d_(record["dim"].count()),
        p_(Matrix::Ones(size_of(marginal.parameters), d_)),
        min_(record["min"].vector()),
        max_(record["max"].vector()) {
    for (Index k = 0; k < p_.rows(); ++k) {
      const Vector given = record[marginal.parameters[k].name].vector();
      if (given.size() == d_) p_.row(k) = given.transpose();
    }
    if (record.has("stretch")) p_.row(1) *= record["stretch"].number();
    for (const Index k : free_) {
      const bool positive = range(k) == Range::kPositive;
      blocks_.push_back(
          {marginal.parameters[k].name,
           positive ? ParameterBlock::Geometry::kPositive : ParameterBlock::Geometry::kReal, d_});
    }
    if (!is_valid(p_)) {
      throw Error("A " + name_ + " proposal cannot be adapted from the edge of its range.");
    }
  }

  LawPtr law() const override {
    if (min_.size() == 0) return make_law(save());
    std::vector<LawPtr> factors;
    for (Index j = 0; j < d_; ++j) {
      factors.push_back(affine_law(make_univariate("beta", {p_(0, j), p_(1, j)}),
                                   min_.segment(j, 1), max_.segment(j, 1) - min_.segment(j, 1)));
    }
    return std::make_shared<Product>(std::move(factors));
  }

  Record save() const override {
    Record record = Record().set("family", name_).set("dim", d_);
    for (Index k = 0; k < p_.rows(); ++k) {
      record.set(marginal_.parameters[k].name, Vector(p_.row(k).transpose()));
    }
    if (min_.size() > 0) record.set("min", min_).set("max", max_);
    return record;
  }

  Vector theta() const override {
    return by_coordinate([&](Index j) {
      Vector own(size_of(free_));
      for (Index f = 0; f < own.size(); ++f) own[f] = to_theta(range(free_[f]), p_(free_[f], j));
      return own;
    });
  }

  FamilyPtr at(const Vector& theta) const override {
    Matrix p = p_;
    for (Index i = 0; i < theta.size(); ++i) {
      const Index k = free_[i / d_];
      p(k, i % d_) = from_theta(range(k), theta[i]);
    }
    return with(p);
  }

  Vector score(const MatrixView& x, const Vector& c) const override {
    return by_coordinate([&](Index j) { return own_score(x, c, j); });
  }

  FamilyPtr moved(const Vector& step) const override {
    const Eigen::Map<const Matrix> steps(step.data(), d_, size_of(free_));
    Matrix p = p_;
    for (Index j = 0; j < d_; ++j) {
      p.col(j) = shift(p_.col(j), cross(whitening(p_.col(j)), steps.row(j).transpose()));
    }
    return with(p);
  }

  Vector whitened_score(const MatrixView& x, const Vector& c) const override {
    return by_coordinate(
        [&](Index j) -> Vector { return product(whitening(p_.col(j)), own_score(x, c, j)); });
  }

  ClosedForm closed_form() const override {
    if (marginal_.statistics != nullptr) return ClosedForm::kLikelihood;
    const bool location_scale = marginal_.standard_moments != nullptr && free_.back() < 2;
    return location_scale ? ClosedForm::kMoments : ClosedForm::kNone;
  }
  // Two for each coordinate: the sufficient statistics, or else x and its square.
  Index statistics_size() const override { return 2 * d_; }

  Vector statistics(const MatrixView& x, const Vector& c) const override {
    Vector out = Vector::Zero(2 * d_);
    for (Index j = 0; j < d_; ++j) {
      if (marginal_.statistics == nullptr) {
        out.segment(2 * j, 2) << x.col(j).dot(c), x.col(j).cwiseAbs2().dot(c);
        continue;
      }
      const Vector own = weighted_sum(marginal_.statistics(coordinate(x, j)), c);
      out.segment(2 * j, own.size()) = own;
    }
    return out;
  }

  FamilyPtr matching(const Vector& statistics, double ess) const override {
    Matrix p = p_;
    for (Index j = 0; j < d_; ++j) {
      const Vector own = statistics.segment(2 * j, 2);
      p.col(j) = marginal_.statistics != nullptr ? most_likely(p_.col(j), own.head(p_.rows()), ess)
                                                 : with_moments(p_.col(j), own);
    }
    return with(p);
  }

 private:
  Range range(Index k) const { return marginal_.parameters[k].range; }

  // Stacks a vector for each coordinate into blocks, one for each free parameter.
  template <class Own>
  Vector by_coordinate(Own own) const {
    Matrix out(d_, size_of(free_));
    for (Index j = 0; j < d_; ++j) out.row(j) = own(j).transpose();
    return flatten(out);
  }

  Vector coordinate(const MatrixView& x, Index j) const {
    if (min_.size() == 0) return x.col(j);
    return (x.col(j).array() - min_[j]) / (max_[j] - min_[j]);
  }

  // A draw that has been rounded onto the edge of the support has no score, and is left out.
  static Vector weighted_sum(const Matrix& rows, const Vector& c) {
    const Vector sum = cross(rows, c);
    return sum.allFinite() ? sum : Vector(cross(rows.array().isFinite().select(rows, 0.0), c));
  }

  Vector own_score(const MatrixView& x, const Vector& c, Index j) const {
    return take_rows(weighted_sum(marginal_.scores_at(coordinate(x, j), p_.col(j)), c), free_);
  }

  // W, where W' W is the inverse of the information about the free parameters.
  Matrix whitening(const Vector& p) const {
    const Matrix information =
        take_rows(take_rows(marginal_.information(p), free_).transpose(), free_);
    const auto lower = cholesky(information);
    return lower ? invert_lower(*lower) : Matrix::Zero(information.rows(), information.rows());
  }

  Vector shift(Vector p, const Vector& change) const {
    for (Index f = 0; f < change.size(); ++f) {
      p[free_[f]] = shifted(range(free_[f]), p[free_[f]], change[f]);
    }
    return p;
  }

  // Solves E T = t by Fisher scoring, which reads no draw.
  Vector most_likely(Vector p, Vector t, double ess) const {
    // A count that no draw has shown may still matter, so it must stay possible.
    const double rare = 0.5 / ess;
    if (range(0) == Range::kLog || range(0) == Range::kLogit) {
      t[0] = std::max(t[0], std::min(p[0], rare));
    }
    if (range(0) == Range::kLogit) t[0] = std::min(t[0], std::max(p[0], 1 - rare));
    for (int iteration = 0; iteration < 300; ++iteration) {
      const Matrix w = whitening(p);
      const Vector step =
          product(w, take_rows(marginal_.score(t.transpose(), p).transpose(), free_));
      if (!(step.norm() > 1e-10)) break;
      p = shift(p, cross(w, step));
    }
    return p;
  }

  Vector with_moments(Vector p, const Vector& moments) const {
    const Eigen::Vector2d standard = marginal_.standard_moments(p);
    if (free_.back() == 1) {
      if (!std::isfinite(standard[1])) {
        throw Error("A t law has a variance to match only if `df` is above 2.");
      }
      p[1] = std::sqrt(moments[1] - moments[0] * moments[0]) / standard[1];
    }
    if (free_.front() == 0) p[0] = moments[0] - standard[0] * p[1];
    return p;
  }

  bool is_valid(const Matrix& p) const {
    return std::all_of(free_.begin(), free_.end(), [&](Index k) {
      return p.row(k).allFinite() && is_inside(range(k), p.row(k).minCoeff()) &&
             is_inside(range(k), p.row(k).maxCoeff());
    });
  }

  FamilyPtr with(const Matrix& p) const {
    if (!is_valid(p)) return nullptr;
    auto next = std::make_shared<IndependentFamily>(*this);
    next->p_ = p;
    return next;
  }

  std::string name_;
  const Marginal& marginal_;
  Rows free_;
  Index d_;
  // The law's own parameters, a column for each coordinate.
  Matrix p_;
  // Empty but for a uniform law.
  Vector min_;
  Vector max_;
};

}  // namespace

FamilyPtr make_independent_family(const Record& record, Freedom& freedom) {
  const std::string& name = record["family"].text();
  const Marginal* marginal = find_marginal(name == "uniform" ? "beta" : name);
  if (marginal == nullptr) return nullptr;
  Rows free = rows_where(size_of(marginal->parameters), [&](Index k) {
    const Marginal::Parameter& parameter = marginal->parameters[k];
    return freedom.frees({parameter.name, parameter.alias}, parameter.free_by_default);
  });
  if (free.empty()) return nullptr;
  return std::make_shared<IndependentFamily>(record, *marginal, std::move(free));
}

}  // namespace convexis::stagewise
