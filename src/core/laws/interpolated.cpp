// The gamma, beta and Student laws, whose quantiles are too slow to find point by point.
//
// Each is transported by a monotone cubic spline t(u), where t is log x, logit x or asinh x. The
// spline's own Jacobian goes into the weight, so its error costs a little variance and no bias.
#include <algorithm>
#include <cmath>
#include <mutex>

#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "core/support/rows.h"
#include "core/support/special.h"

namespace convexis {
namespace {

Vector softplus(const Vector& t) {
  return t.cwiseMax(0.0) + log_of((1 + exp_of(-t.cwiseAbs()).array()).matrix());
}

// power * log(x), where 0 * log(0) is 0.
Vector log_power(const Vector& x, double power) {
  return power == 0 ? Vector::Zero(x.size()) : Vector(power * log_of(x.cwiseMax(0.0)));
}

// Draws that round to the edge of the support all land on the number next to it. With a small shape
// that is much of the law, so the density there is its mean over the gap, for ratios to stay right.
void average_at_edge(const MatrixView& x, double edge, double shape, VectorSlot log_density) {
  if (shape < 1) log_density.array() -= std::log(shape) * (x.array() == edge).cast<double>();
}

class Interpolated : public Univariate {
 public:
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot log_ratio) const final {
    std::call_once(built_, [this] { build(); });
    Vector t(u.rows());
    Vector slope(u.rows());
    for (Index i = 0; i < u.rows(); ++i) evaluate(u(i, 0), t[i], slope[i]);
    log_ratio.array() +=
        log_density_of_t(t).array() + log_of(slope).array() + (u.array().square() + kLogTwoPi) / 2;
    x = from_t(t);
  }

 private:
  // The t with that tail probability. It need not be finite.
  virtual double quantile(double p, bool upper) const = 0;
  virtual Vector log_density_of_t(const Vector& t) const = 0;
  virtual Vector from_t(const Vector& t) const = 0;

  // Knots lie 1/8 apart up to |u| = 6, and 1 apart from there to |u| = 36.
  static constexpr int kFine = 48;
  static constexpr int kSide = kFine + 30;
  static double knot(Index k) {
    const auto steps = static_cast<double>(std::abs(k - kSide));
    return (k < kSide ? -1 : 1) * (steps <= kFine ? steps / 8 : steps - kFine + 6);
  }

  void build() const {
    t_.resize(2 * kSide + 1);
    knots_.resize(t_.size());
    Vector& u = knots_;
    for (Index k = 0; k < t_.size(); ++k) {
      u[k] = knot(k);
      t_[k] = quantile(std::erfc(std::abs(u[k]) / std::sqrt(2.0)) / 2, u[k] > 0);
    }
    if (!std::isfinite(t_[kSide])) t_[kSide] = 0;
    // Where the quantile fails, the spline goes on straight.
    for (const Index way : {-1, 1}) {
      double secant = 1;
      for (Index k = kSide + way; k >= 0 && k < t_.size(); k += way) {
        const double width = u[k] - u[k - way];
        const double found = (t_[k] - t_[k - way]) / width;
        if (found > 0 && std::isfinite(found)) secant = found;
        t_[k] = t_[k - way] + secant * width;
      }
    }
    slope_ = exp_of(-(u.array().square() + kLogTwoPi).matrix() / 2 - log_density_of_t(t_));
    // Slopes within these multiples of the secants keep it monotone (Fritsch and Carlson, 1980).
    for (Index k = 0; k + 1 < t_.size(); ++k) {
      const double secant = (t_[k + 1] - t_[k]) / (u[k + 1] - u[k]);
      for (const Index end : {k, k + 1}) {
        slope_[end] =
            std::clamp(std::isnan(slope_[end]) ? secant : slope_[end], secant / 100, 2.5 * secant);
      }
    }
  }

  void evaluate(double u, double& t, double& slope) const {
    const double far = std::abs(u);
    if (!(far < knots_[2 * kSide])) {
      const Index end = u < 0 ? 0 : t_.size() - 1;
      slope = slope_[end];
      t = t_[end] + slope * (u - knots_[end]);
      return;
    }
    const auto steps = static_cast<Index>(far < 6 ? far * 8 : far - 6 + kFine);
    // A branch on the sign would be mispredicted half the time.
    const Index k = kSide + steps - static_cast<Index>(u < 0) * (2 * steps + 1);
    const double width = far < 6 ? 0.125 : 1;
    const double per_width = far < 6 ? 8 : 1;
    const double s = (u - knots_[k]) * per_width;
    const double secant = (t_[k + 1] - t_[k]) * per_width;
    const double square = 3 * secant - 2 * slope_[k] - slope_[k + 1];
    const double cube = slope_[k] + slope_[k + 1] - 2 * secant;
    t = t_[k] + width * s * (slope_[k] + s * (square + s * cube));
    slope = slope_[k] + s * (2 * square + 3 * s * cube);
  }

  mutable std::once_flag built_;
  mutable Vector knots_;
  mutable Vector t_;
  mutable Vector slope_;
};

class Gamma final : public Interpolated {
 public:
  Gamma(double shape, double rate) : shape_(shape), rate_(rate), log_gamma_(log_gamma(shape)) {}
  void draw(Source& source, MatrixSlot x) const override {
    Vector t(x.rows());
    source.log_gamma(shape_, t);
    x = from_t(t);
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = (std::log(rate_) - log_gamma_) - rate_ * x.array();
    if (shape_ != 1) out += (shape_ - 1) * log_over(x.col(0).cwiseMax(0.0), 1 / rate_);
    out = (x.array() < 0).select(-kInf, out);
    average_at_edge(x, kTiny, shape_, out);
  }

 private:
  double quantile(double p, bool upper) const override {
    const double near_zero =
        ((upper ? std::log1p(-p) : std::log(p)) + log_gamma(shape_ + 1)) / shape_;
    return near_zero < -40 ? near_zero : std::log(gamma_quantile(shape_, p, upper));
  }
  Vector log_density_of_t(const Vector& t) const override {
    return (shape_ * t - exp_of(t)).array() - log_gamma_;
  }
  Vector from_t(const Vector& t) const override { return scaled_exp(t, 1 / rate_).cwiseMax(kTiny); }

  double shape_;
  double rate_;
  double log_gamma_;
};

class Beta final : public Interpolated {
 public:
  Beta(double a, double b)
      : a_(a), b_(b), log_beta_(log_gamma(a) + log_gamma(b) - log_gamma(a + b)) {}
  void draw(Source& source, MatrixSlot x) const override {
    Matrix t(x.rows(), 2);
    source.log_gamma(a_, t.col(0));
    source.log_gamma(b_, t.col(1));
    x = from_t(t.col(0) - t.col(1));
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = (log_power(x, a_ - 1) + log_power(1 - x.array(), b_ - 1)).array() - log_beta_;
    out = (x.array() < 0 || x.array() > 1).select(-kInf, out);
    average_at_edge(x, kTiny, a_, out);
    average_at_edge(x, std::nextafter(1.0, 0.0), b_, out);
  }

 private:
  double quantile(double p, bool upper) const override {
    const double own = upper ? b_ : a_;
    const double near_edge = (std::log(p * own) + log_beta_) / own;
    const double t = near_edge < -60 ? near_edge : beta_logit_quantile(own, upper ? a_ : b_, p);
    return upper ? -t : t;
  }
  Vector log_density_of_t(const Vector& t) const override {
    return (-a_ * softplus(-t) - b_ * softplus(t)).array() - log_beta_;
  }
  Vector from_t(const Vector& t) const override {
    return (1 + exp_of(-t).array()).inverse().max(kTiny).min(std::nextafter(1.0, 0.0));
  }

  double a_;
  double b_;
  double log_beta_;
};

class Student final : public Interpolated {
 public:
  Student(double df, double location, double scale)
      : df_(df),
        location_(location),
        scale_(scale),
        log_constant_(log_gamma((df + 1) / 2) - log_gamma(df / 2) - std::log(df * kPi) / 2) {}
  void draw(Source& source, MatrixSlot x) const override {
    Vector log_gamma(x.rows());
    source.normal(x);
    source.log_gamma(df_ / 2, log_gamma);
    x = location_ + scale_ * std::sqrt(df_ / 2) * x.array() * exp_of(log_gamma * -0.5).array();
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const Vector log_z = log_of(((x.col(0).array() - location_) / scale_).abs().matrix());
    const Vector log_sum = softplus(2 * log_z.array() - std::log(df_));
    out = log_constant_ - std::log(scale_) - (df_ + 1) / 2 * log_sum.array();
  }

 private:
  // Here t = asinh(z / sqrt(df)), whose density is proportional to cosh(t)^-df.
  double quantile(double p, bool upper) const override {
    const double far = std::log(2.0) + (log_constant_ - std::log(p * std::sqrt(df_))) / df_;
    const double t = far > 20 ? far : std::asinh(-student_quantile(df_, p) / std::sqrt(df_));
    return upper ? t : -t;
  }
  Vector log_density_of_t(const Vector& t) const override {
    const Vector log_cosh = (softplus(2 * t) - t).array() - std::log(2.0);
    return log_constant_ + std::log(df_) / 2 - df_ * log_cosh.array();
  }
  Vector from_t(const Vector& t) const override {
    return location_ + scale_ * std::sqrt(df_) / 2 * (exp_of(t) - exp_of(-t)).array();
  }

  double df_;
  double location_;
  double scale_;
  double log_constant_;
};

}  // namespace

UnivariatePtr make_interpolated(const std::string& family, const std::vector<double>& parameters) {
  const std::vector<double>& p = parameters;
  if (family == "gamma") return std::make_shared<Gamma>(p[0], p[1]);
  if (family == "beta") return std::make_shared<Beta>(p[0], p[1]);
  if (family == "t") return std::make_shared<Student>(p[0], p[1], p[2]);
  return nullptr;
}

}  // namespace convexis
