// Special functions, all safe to call from any thread.
#pragma once

#include "core/support/types.h"

namespace convexis {

double log_gamma(double x);
double digamma(double x);
double trigamma(double x);

// The nearest number to `edge` on the side of `towards` that is not subnormal.
double just_inside(double edge, double towards);

// scale * exp(t) and log(x / scale), though exp(t) or x / scale be out of range.
Vector scaled_exp(const VectorView& t, double scale);
Vector log_over(const VectorView& x, double scale);

// log P(Z <= z) and log P(Z > z) for a standard normal Z, however far out z lies.
struct LogTails {
  Vector lower;
  Vector upper;
};
LogTails normal_log_tails(const VectorView& z);
// The z with log P(Z > z) = log_p.
double normal_upper_quantile(double log_p);
double student_quantile(double df, double p);

// Quantiles of a lower or an upper tail probability p, for unit scale. They return NaN or a value
// on the edge of the support where the true one cannot be represented.
double gamma_quantile(double shape, double p, bool upper);
// The logit of the lower quantile.
double beta_logit_quantile(double shape1, double shape2, double p);

}  // namespace convexis
