// The univariate laws whose quantile has a closed form. Each is written in terms of the log of
// either tail, so that a probability of 1e-500 is reached as exactly as the median.
#include <algorithm>
#include <cmath>

#include "core/laws/space.h"
#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

constexpr double kLogTwo = 0.69314718055994530942;
// log(-log(p)) from the logs of p and of 1 - p.
Vector log_minus_log(const Vector& log_p, const Vector& log_rest) {
  return (log_rest.array() < -600).select(log_rest, log_of(-log_p));
}

class Exponential final : public Univariate {
 public:
  explicit Exponential(double rate) : rate_(rate) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = (x.array() < 0).select(-kInf, std::log(rate_) - rate_ * x.array());
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    x = (normal_log_tails(u.col(0)).upper / -rate_).cwiseMax(kTiny);
  }

 private:
  double rate_;
};

class Weibull final : public Univariate {
 public:
  Weibull(double shape, double scale) : shape_(shape), scale_(scale) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const Vector t = log_over(x.col(0).cwiseMax(kTiny), scale_);
    out = std::log(shape_ / scale_) + (shape_ - 1) * t.array() - exp_of(shape_ * t).array();
    out = (x.array() < 0).select(-kInf, out);
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    const LogTails tails = normal_log_tails(u.col(0));
    x = scaled_exp(log_minus_log(tails.upper, tails.lower) / shape_, scale_).cwiseMax(kTiny);
  }

 private:
  double shape_;
  double scale_;
};

class Lognormal final : public Univariate {
 public:
  Lognormal(double mean, double sd) : mean_(mean), sd_(sd) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const Vector t = log_of(x.col(0).cwiseMax(kTiny));
    out = -(((t.array() - mean_) / sd_).square() + kLogTwoPi) / 2 - std::log(sd_) - t.array();
    out = (x.array() <= 0).select(-kInf, out);
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    x = exp_of(sd_ * u.col(0), -mean_).cwiseMax(kTiny);
  }

 private:
  double mean_;
  double sd_;
};

class Uniform final : public Univariate {
 public:
  Uniform(double min, double max) : min_(min), max_(max) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out.setConstant(-std::log(max_ - min_));
    out = (x.array() < min_ || x.array() > max_).select(-kInf, out);
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    probit_to_interval(u.col(0), min_, max_, x.col(0));
  }

 private:
  double min_;
  double max_;
};

class Triangular final : public Univariate {
 public:
  Triangular(double min, double max, double mode) : min_(min), max_(max), mode_(mode) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    for (Index i = 0; i < x.rows(); ++i) {
      const double at = x(i, 0);
      const double height = at < mode_   ? (at - min_) / (mode_ - min_)
                            : at > mode_ ? (max_ - at) / (max_ - mode_)
                                         : 1;
      out[i] = height > 0 ? std::log(2 * height / (max_ - min_)) : -kInf;
    }
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    const Vector log_tail = normal_log_tails(u.col(0).cwiseAbs()).upper;
    const double least = just_inside(min_, max_);
    const double most = just_inside(max_, min_);
    for (Index i = 0; i < u.rows(); ++i) {
      const double end = u(i, 0) < 0 ? min_ : max_;
      const double span = (u(i, 0) < 0 ? max_ : min_) - end;
      x(i, 0) = std::clamp(end + span * share(log_tail[i], (mode_ - end) / span), least, most);
    }
  }

 private:
  // The quantile on [0, 1].
  static double share(double log_p, double mode) {
    const double root = std::exp(log_p / 2);
    const double p = root * root;
    if (p < mode) return root * std::sqrt(mode);
    return (p + mode - p * mode) / (1 + std::sqrt((1 - p) * (1 - mode)));
  }

  double min_;
  double max_;
  double mode_;
};

class Pareto final : public Univariate {
 public:
  Pareto(double shape, double scale) : shape_(shape), scale_(scale) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    const Vector t = log_over(x.col(0).cwiseMax(scale_), scale_);
    out = (x.array() < scale_).select(-kInf, std::log(shape_ / scale_) - (shape_ + 1) * t.array());
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    x = scaled_exp(normal_log_tails(u.col(0)).upper / -shape_, scale_).cwiseMax(scale_);
  }

 private:
  double shape_;
  double scale_;
};

// The law of location + scale (exp(shape G) - 1) / shape, for a standard Gumbel G.
class ExtremeValue final : public Univariate {
 public:
  ExtremeValue(double location, double scale, double shape)
      : location_(location), scale_(scale), shape_(shape) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    for (Index i = 0; i < x.rows(); ++i) {
      const double bent = shape_ * (x(i, 0) - location_) / scale_;
      const double g =
          (bent > -0.5 ? std::log1p(bent) : std::log((x(i, 0) - bound()) * shape_ / scale_)) /
          shape_;
      out[i] = std::isfinite(g) ? -(1 + shape_) * g - std::exp(-g) - std::log(scale_) : -kInf;
    }
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    const LogTails tails = normal_log_tails(u.col(0));
    const Vector power = -shape_ * log_minus_log(tails.lower, tails.upper);
    const double last = just_inside(bound(), shape_ * kInf);
    for (Index i = 0; i < u.rows(); ++i) {
      const double at = power[i] > -1 ? location_ + scale_ * (std::expm1(power[i]) / shape_)
                                      : bound() + scale_ * std::exp(power[i]) / shape_;
      x(i, 0) = shape_ > 0 ? std::max(at, last) : std::min(at, last);
    }
  }

 private:
  double bound() const { return location_ - scale_ / shape_; }

  double location_;
  double scale_;
  double shape_;
};

// A standard law, given by its log density and its quantile, then shifted and scaled.
class LocationScale final : public Univariate {
 public:
  struct Standard {
    Vector (*log_density)(const Vector& z);
    Vector (*quantile)(const LogTails& tails);
  };
  LocationScale(Standard standard, double location, double scale)
      : standard_(standard), location_(location), scale_(scale) {}
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = standard_.log_density((x.array() - location_) / scale_).array() - std::log(scale_);
  }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const override {
    x = location_ + scale_ * standard_.quantile(normal_log_tails(u.col(0))).array();
  }

 private:
  Standard standard_;
  double location_;
  double scale_;
};

constexpr LocationScale::Standard kLogistic = {
    [](const Vector& z) -> Vector {
      return -z.cwiseAbs() - 2 * log_of((1 + exp_of(-z.cwiseAbs()).array()).matrix());
    },
    [](const LogTails& tails) -> Vector { return tails.lower - tails.upper; }};

constexpr LocationScale::Standard kLaplace = {
    [](const Vector& z) -> Vector { return -z.array().abs() - kLogTwo; },
    [](const LogTails& tails) -> Vector {
      return (tails.lower.array() < tails.upper.array())
          .select(tails.lower.array() + kLogTwo, -tails.upper.array() - kLogTwo);
    }};

constexpr LocationScale::Standard kGumbel = {
    [](const Vector& z) -> Vector { return -z - exp_of(-z); },
    [](const LogTails& tails) -> Vector { return -log_minus_log(tails.lower, tails.upper); }};

}  // namespace

UnivariatePtr make_closed_form(const std::string& family, const std::vector<double>& parameters) {
  const double a = parameters.front();
  const double b = parameters.back();
  if (family == "exponential") return std::make_shared<Exponential>(a);
  if (family == "weibull") return std::make_shared<Weibull>(a, b);
  if (family == "lognormal") return std::make_shared<Lognormal>(a, b);
  if (family == "uniform") return std::make_shared<Uniform>(a, b);
  if (family == "logistic") return std::make_shared<LocationScale>(kLogistic, a, b);
  if (family == "laplace") return std::make_shared<LocationScale>(kLaplace, a, b);
  if (family == "gumbel") return std::make_shared<LocationScale>(kGumbel, a, b);
  if (family == "pareto") return std::make_shared<Pareto>(a, b);
  if (family == "triangular") return std::make_shared<Triangular>(a, parameters[1], b);
  if (family != "gev") return nullptr;
  if (std::abs(b) < 1e-100) return std::make_shared<LocationScale>(kGumbel, a, parameters[1]);
  return std::make_shared<ExtremeValue>(a, parameters[1], b);
}

}  // namespace convexis
