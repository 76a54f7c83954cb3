#include "bind_convert.h"
#include "core/kernels/kernels.h"
#include "core/laws/law.h"

using namespace convexis;

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_draw(const Rcpp::List& law, double n, double seed) {
  Source source = Source::independent(child_key(1, static_cast<std::int64_t>(seed)));
  return to_r_matrix(make_law(from_r(law))->sample(source, static_cast<Index>(n)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_log_density(const Rcpp::List& law, const Rcpp::NumericMatrix& x) {
  const Eigen::Map<const Matrix> points(x.begin(), x.nrow(), x.ncol());
  return to_r(make_law(from_r(law))->log_density_of(points));
}

// [[Rcpp::export(rng = false)]]
std::string core_kernel_level() { return kernels().level; }
