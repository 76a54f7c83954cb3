#include "core/adapt/families/marginals.h"

#include <cmath>
#include <map>

#include "core/support/linalg.h"
#include "core/support/special.h"

namespace convexis::stagewise {
namespace {

using Range = Marginal::Range;

constexpr double kEuler = 0.57721566490153286061;
// The information about the scale of a Gumbel law, which the Weibull law shares.
constexpr double kGumbelScale = (1 - kEuler) * (1 - kEuler) + kPi * kPi / 6;

Matrix columns(const Vector& a, const Vector& b) {
  Matrix out(a.size(), 2);
  out << a, b;
  return out;
}

Matrix single(double a) { return Matrix::Constant(1, 1, a); }

Matrix pair(double first, double between, double second) {
  Matrix out(2, 2);
  out << first, between, between, second;
  return out;
}

Matrix itself(const Vector& x) { return x; }
Matrix with_square(const Vector& x) { return columns(x, x.cwiseAbs2()); }

Marginal exponential() {
  return {{{"rate", Range::kPositive, "mean"}},
          itself,
          [](const Matrix& t, const Vector& p) -> Matrix { return 1 / p[0] - t.array(); },
          [](const Vector& p) { return single(1 / (p[0] * p[0])); }};
}

Marginal poisson() {
  return {{{"lambda", Range::kLog, "mean"}},
          itself,
          [](const Matrix& t, const Vector& p) -> Matrix { return t.array() - p[0]; },
          [](const Vector& p) { return single(p[0]); }};
}

Marginal bernoulli() {
  return {{{"prob", Range::kLogit, "mean"}}, itself, poisson().score, [](const Vector& p) {
            return single(p[0] * (1 - p[0]));
          }};
}

Marginal gamma_law() {
  return {{{"shape", Range::kPositive, "shape"}, {"rate", Range::kPositive, "mean"}},
          [](const Vector& x) { return columns(log_of(x), x); },
          [](const Matrix& t, const Vector& p) {
            return columns(t.col(0).array() + std::log(p[1]) - digamma(p[0]),
                           p[0] / p[1] - t.col(1).array());
          },
          [](const Vector& p) { return pair(trigamma(p[0]), -1 / p[1], p[0] / (p[1] * p[1])); }};
}

Marginal beta_law() {
  return {{{"shape1", Range::kPositive, "shape1"}, {"shape2", Range::kPositive, "shape2"}},
          [](const Vector& x) { return columns(log_of(x), log_of(1 - x.array())); },
          [](const Matrix& t, const Vector& p) {
            const double both = digamma(p[0] + p[1]);
            return columns(t.col(0).array() + both - digamma(p[0]),
                           t.col(1).array() + both - digamma(p[1]));
          },
          [](const Vector& p) {
            const double both = trigamma(p[0] + p[1]);
            return pair(trigamma(p[0]) - both, -both, trigamma(p[1]) - both);
          }};
}

Marginal normal() {
  return {{{"mean", Range::kReal, "location"}, {"sd", Range::kPositive, "cov"}},
          with_square,
          [](const Matrix& t, const Vector& p) {
            const double precision = 1 / (p[1] * p[1]);
            const Vector squares = (t.col(1) - 2 * p[0] * t.col(0)).array() + p[0] * p[0];
            return columns((t.col(0).array() - p[0]) * precision,
                           (squares.array() * precision - 1) / p[1]);
          },
          [](const Vector& p) -> Matrix { return pair(1, 0, 2) / (p[1] * p[1]); }};
}

Marginal lognormal() {
  Marginal out = normal();
  out.parameters = {{"meanlog", Range::kReal, "mean"}, {"sdlog", Range::kPositive, "cov"}};
  out.statistics = [](const Vector& x) { return with_square(log_of(x)); };
  return out;
}

Marginal weibull() {
  return {{{"shape", Range::kPositive, "shape"}, {"scale", Range::kPositive, "mean"}},
          nullptr,
          [](const Matrix& x, const Vector& p) {
            const Vector log_z = log_of(x.col(0) / p[1]);
            const Vector excess = exp_of(p[0] * log_z).array() - 1;
            return columns(1 / p[0] - log_z.array() * excess.array(), excess * (p[0] / p[1]));
          },
          [](const Vector& p) {
            return pair(kGumbelScale / (p[0] * p[0]), (kEuler - 1) / p[1],
                        p[0] * p[0] / (p[1] * p[1]));
          }};
}

// With z = (x - location) / scale, `Slope` gives minus the derivative of the standard log density.
template <Vector (*Slope)(const Vector& z, const Vector& p)>
Matrix location_scale_score(const Matrix& x, const Vector& p) {
  const Vector z = (x.col(0).array() - p[0]) / p[1];
  const Vector slope = Slope(z, p);
  return columns(slope, slope.array() * z.array() - 1) / p[1];
}

std::vector<Marginal::Parameter> location_and_scale() {
  return {{"location", Range::kReal, "mean"}, {"scale", Range::kPositive, "cov"}};
}

Vector laplace_slope(const Vector& z, const Vector& /*p*/) { return z.cwiseSign(); }

Marginal laplace() {
  return {location_and_scale(), nullptr, location_scale_score<laplace_slope>,
          [](const Vector& p) -> Matrix { return pair(1, 0, 1) / (p[1] * p[1]); },
          [](const Vector& /*p*/) { return Eigen::Vector2d(0, std::sqrt(2.0)); }};
}

Vector logistic_slope(const Vector& z, const Vector& /*p*/) {
  return 1 - 2 / (1 + exp_of(z).array());
}

Marginal logistic() {
  return {location_and_scale(), nullptr, location_scale_score<logistic_slope>,
          [](const Vector& p) -> Matrix { return pair(3, 0, kPi * kPi + 3) / (9 * p[1] * p[1]); },
          [](const Vector& /*p*/) { return Eigen::Vector2d(0, kPi / std::sqrt(3.0)); }};
}

Vector gumbel_slope(const Vector& z, const Vector& /*p*/) { return 1 - exp_of(-z).array(); }

Marginal gumbel() {
  return {
      location_and_scale(), nullptr, location_scale_score<gumbel_slope>,
      [](const Vector& p) -> Matrix { return pair(1, kEuler - 1, kGumbelScale) / (p[1] * p[1]); },
      [](const Vector& /*p*/) { return Eigen::Vector2d(kEuler, kPi / std::sqrt(6.0)); }};
}

Vector student_slope(const Vector& z, const Vector& p) {
  return (p[2] + 1) * z.array() / (p[2] + z.array().square());
}

Matrix student_score(const Matrix& x, const Vector& p) {
  const double df = p[2];
  Matrix out(x.rows(), 3);
  out.leftCols(2) = location_scale_score<student_slope>(x, p);
  const Vector log_kernel = log_of(1 + ((x.col(0).array() - p[0]) / p[1]).square() / df);
  const double constant = digamma((df + 1) / 2) - digamma(df / 2);
  out.col(2) = ((out.col(1) * (p[1] / df) - log_kernel).array() + constant) / 2;
  return out;
}

Matrix student_information(const Vector& p) {
  const double df = p[2];
  Matrix out = Matrix::Zero(3, 3);
  out(0, 0) = (df + 1) / ((df + 3) * p[1] * p[1]);
  out.bottomRightCorner(2, 2) = pair(
      2 * df / ((df + 3) * p[1] * p[1]), -2 / ((df + 1) * (df + 3) * p[1]),
      (trigamma(df / 2) - trigamma((df + 1) / 2)) / 4 - (df + 5) / (2 * df * (df + 1) * (df + 3)));
  return out;
}

Marginal student() {
  Marginal out{location_and_scale(), nullptr, student_score, student_information,
               [](const Vector& p) { return Eigen::Vector2d(0, std::sqrt(p[2] / (p[2] - 2))); }};
  out.parameters.push_back({"df", Range::kPositive, "df", false});
  return out;
}

}  // namespace

const Marginal* find_marginal(const std::string& family) {
  static const std::map<std::string, Marginal> table = {
      {"bernoulli", bernoulli()}, {"beta", beta_law()},       {"exponential", exponential()},
      {"gamma", gamma_law()},     {"gumbel", gumbel()},       {"laplace", laplace()},
      {"logistic", logistic()},   {"lognormal", lognormal()}, {"normal", normal()},
      {"poisson", poisson()},     {"t", student()},           {"weibull", weibull()}};
  const auto found = table.find(family);
  return found == table.end() ? nullptr : &found->second;
}

}  // namespace convexis::stagewise
