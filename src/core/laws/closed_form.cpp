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
  return nullptr;
}

}  // namespace convexis
