#include "bind_convert.h"
#include "core/kernels/kernels.h"
#include "core/laws/law.h"
#include "core/laws/link.h"

using namespace convexis;

// Gives the class back to the laws within a list that the core wrote.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_restore_laws(SEXP x) {
  if (TYPEOF(x) != VECSXP) return x;
  Rcpp::List list(Rf_shallow_duplicate(x));
  for (R_xlen_t i = 0; i < list.size(); ++i) {
    if (TYPEOF(list[i]) == VECSXP) list[i] = core_restore_laws(list[i]);
  }
  if (list.containsElementNamed("family") && TYPEOF(list["family"]) == STRSXP)
    list.attr("class") = "law";
  return list;
}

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

// How many standard normals make one draw, or 0 if the law cannot be standardised.
// [[Rcpp::export(rng = false)]]
double core_latent_dim(const Rcpp::List& law) {
  return static_cast<double>(make_law(from_r(law))->latent_dim());
}

// The transport of a law of one coordinate and one standard normal, or with `back` its inverse.
// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_transport(const Rcpp::List& law, const Rcpp::NumericVector& values, bool back) {
  const LawPtr own = make_law(from_r(law));
  if (own->dim() != 1 || own->latent_dim() != 1) throw Error("This law has no quantiles.");
  const Vector from = Eigen::Map<const Vector>(values.begin(), values.size());
  Vector to(from.size());
  Vector unused = Vector::Zero(from.size());
  if (!back) {
    own->transport(from, to, unused);
  } else if (!own->standardise(from, to)) {
    throw Error("A discrete law's transport has no inverse.");
  }
  return to_r(to);
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_transport_points(const Rcpp::List& law, const Rcpp::NumericMatrix& u) {
  const LawPtr own = make_law(from_r(law));
  if (own->latent_dim() != u.ncol()) throw Error("The points do not fit the law's transport.");
  Matrix x(u.nrow(), own->dim());
  Vector unused = Vector::Zero(u.nrow());
  own->transport(Eigen::Map<const Matrix>(u.begin(), u.nrow(), u.ncol()), x, unused);
  return to_r_matrix(x);
}

// The link's point at each t, and the log of its stretch there, as two columns.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_link_points(const Rcpp::List& link, const Rcpp::NumericVector& t) {
  const Link own(from_r(link));
  Matrix out(t.size(), 2);
  for (Index i = 0; i < out.rows(); ++i) {
    out(i, 0) = own.point(t[i]);
    out(i, 1) = own.log_stretch(t[i]);
  }
  return to_r_matrix(out);
}

// [[Rcpp::export(rng = false)]]
Rcpp::RObject core_link_positions(const Rcpp::List& link, const Rcpp::NumericVector& x) {
  const Link own(from_r(link));
  Vector out(x.size());
  for (Index i = 0; i < out.size(); ++i) out[i] = own.position(x[i]);
  return to_r(out);
}

// [[Rcpp::export(rng = false)]]
std::string core_kernel_level() { return kernels().level; }
