#include "core/support/special.h"

// Boost would otherwise call assert(), which R does not allow.
#define BOOST_DISABLE_ASSERTS
#include <boost/math/distributions/students_t.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>
#include <cmath>

#include "core/support/linalg.h"

namespace convexis {
namespace {

namespace policies = boost::math::policies;
using Quiet = policies::policy<
    policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
    policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
    policies::evaluation_error<policies::ignore_error>>;

// Past this point the tail underflows, and its asymptotic series is exact to rounding.
constexpr double kFar = 35;

double far_log_tail(double z) {
  const double r = 1 / (z * z);
  const double series = r * (-1 + r * (3 + r * (-15 + r * (105 - 945 * r))));
  return -(z * z + kLogTwoPi) / 2 - std::log(z) + std::log1p(series);
}

// Boost's root finders throw whatever the policy.
template <class Find>
double or_nan(Find find) {
  try {
    return find();
  } catch (const std::exception&) {
    return kNaN;
  }
}

}  // namespace

double log_gamma(double x) { return boost::math::lgamma(x, Quiet()); }
double digamma(double x) { return boost::math::digamma(x, Quiet()); }
double trigamma(double x) { return boost::math::trigamma(x, Quiet()); }

double just_inside(double edge, double towards) {
  return edge == 0 ? std::copysign(std::numeric_limits<double>::min(), towards)
                   : std::nextafter(edge, towards);
}

Vector scaled_exp(const VectorView& t, double scale) {
  Vector out = scale * exp_of(t);
  for (Index i = 0; i < t.size(); ++i) {
    if (std::abs(t[i]) > 700) out[i] = std::exp(t[i] + std::log(scale));
  }
  return out;
}

Vector log_over(const VectorView& x, double scale) {
  Vector out = log_of(x / scale);
  for (Index i = 0; i < x.size(); ++i) {
    if (std::abs(out[i]) > 700) out[i] = std::log(x[i]) - std::log(scale);
  }
  return out;
}

LogTails normal_log_tails(const VectorView& z) {
  Vector tail(z.size());
  kernels().normal_tail(z.data(), z.size(), tail.data());
  const Vector rest = 1 - tail.array();
  LogTails out{log_of(tail), log_of(rest)};
  // Restores what the rounding of 1 - tail lost.
  out.upper.array() -= ((rest.array() - 1) + tail.array()) / rest.array();
  for (Index i = 0; i < z.size(); ++i) {
    const double small = std::abs(z[i]) > kFar ? far_log_tail(std::abs(z[i])) : out.lower[i];
    const double large = out.upper[i];
    out.lower[i] = z[i] > 0 ? large : small;
    out.upper[i] = z[i] > 0 ? small : large;
  }
  return out;
}

double normal_upper_quantile(double log_p) {
  if (log_p < far_log_tail(kFar)) {
    double z = std::sqrt(-2 * log_p);
    for (int step = 0; step < 6; ++step) z += (far_log_tail(z) - log_p) / (z + 1 / z);
    return z;
  }
  const bool small = log_p < -0.7;
  double z = small ? std::exp(log_p) : -std::expm1(log_p);
  kernels().normal_quantile(&z, 1, &z);
  return small ? -z : z;
}

double student_quantile(double df, double p) {
  return or_nan(
      [&] { return quantile(boost::math::students_t_distribution<double, Quiet>(df), p); });
}

double gamma_quantile(double shape, double p, bool upper) {
  return or_nan([&] {
    return upper ? boost::math::gamma_q_inv(shape, p, Quiet())
                 : boost::math::gamma_p_inv(shape, p, Quiet());
  });
}

double beta_logit_quantile(double shape1, double shape2, double p) {
  return or_nan([&] {
    double rest = 0;
    const double x = boost::math::ibeta_inv(shape1, shape2, p, &rest, Quiet());
    return std::log(x) - std::log(rest);
  });
}

}  // namespace convexis
