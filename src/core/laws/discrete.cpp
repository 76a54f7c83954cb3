// The constant, Bernoulli and Poisson laws. Their transport is a staircase.
#include <algorithm>
#include <cmath>

#include "core/laws/univariate.h"
#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis {
namespace {

// A law on first, first + 1, ...
class Counts : public Univariate {
 public:
  bool is_discrete() const final { return true; }
  void transport(const MatrixView& u, MatrixSlot x, VectorSlot /*log_ratio*/) const final {
    for (Index i = 0; i < u.rows(); ++i) {
      const auto passed = std::lower_bound(steps_.begin(), steps_.end(), u(i, 0)) - steps_.begin();
      x(i, 0) = first_ + static_cast<double>(passed);
    }
  }

 protected:
  void tabulate(double first, const std::vector<double>& log_mass) {
    first_ = first;
    steps_ = staircase(log_mass);
  }

 private:
  double first_ = 0;
  std::vector<double> steps_;
};

class Constant final : public Counts {
 public:
  explicit Constant(double value) : value_(value) { tabulate(value, {0}); }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    for (Index i = 0; i < x.rows(); ++i) out[i] = x(i, 0) == value_ ? 0 : -kInf;
  }

 private:
  double value_;
};

class Bernoulli final : public Counts {
 public:
  explicit Bernoulli(double prob) : log_no_(std::log1p(-prob)), log_yes_(std::log(prob)) {
    tabulate(0, {log_no_, log_yes_});
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = x.unaryExpr([this](double v) { return v == 0 ? log_no_ : v == 1 ? log_yes_ : -kInf; });
  }

 private:
  double log_no_;
  double log_yes_;
};

class Poisson final : public Counts {
 public:
  // The table holds every count whose probability a double can hold.
  explicit Poisson(double lambda) : lambda_(lambda), first_(std::floor(lambda)) {
    while (first_ > 0 && log_mass(first_ - 1) > -750) --first_;
    do {
      table_.push_back(log_mass(first_ + static_cast<double>(table_.size())));
    } while (first_ + static_cast<double>(table_.size()) <= lambda || table_.back() > -750);
    tabulate(first_, table_);
  }
  void log_density(const MatrixView& x, VectorSlot out) const override {
    out = x.unaryExpr([this](double k) {
      if (!(k >= 0) || k != std::floor(k) || k == kInf) return -kInf;
      const bool listed = k >= first_ && k - first_ < static_cast<double>(table_.size());
      return listed ? table_[static_cast<std::size_t>(k - first_)] : log_mass(k);
    });
  }

 private:
  double log_mass(double k) const {
    return (k == 0 ? 0 : k * std::log(lambda_)) - lambda_ - log_gamma(k + 1);
  }

  double lambda_;
  double first_;
  std::vector<double> table_;
};

}  // namespace

std::vector<double> staircase(const std::vector<double>& log_mass) {
  std::vector<double> steps;
  const std::size_t n = log_mass.size();
  std::vector<double> above(n, -kInf);
  for (std::size_t k = n - 1; k > 0; --k) above[k - 1] = log_add(above[k], log_mass[k]);
  double below = -kInf;
  for (std::size_t k = 0; k + 1 < n; ++k) {
    below = log_add(below, log_mass[k]);
    const double smaller = std::min(below, above[k]);
    const double z = smaller == -kInf ? kInf : normal_upper_quantile(smaller);
    steps.push_back(below < above[k] ? -z : z);
  }
  return steps;
}

UnivariatePtr make_discrete(const std::string& family, const std::vector<double>& parameters) {
  if (family == "constant") return std::make_shared<Constant>(parameters[0]);
  if (family == "bernoulli") return std::make_shared<Bernoulli>(parameters[0]);
  if (!(parameters[0] >= 0 && parameters[0] <= 1e9)) {
    throw Error("A Poisson mean must lie between 0 and 1e9.");
  }
  return std::make_shared<Poisson>(parameters[0]);
}

}  // namespace convexis
