// R values to and from the core's.
#pragma once

#include <Rcpp.h>

#include "core/problem/problem.h"
#include "core/support/record.h"

namespace convexis {

// Numbers, one string, functions and lists of these convert; anything else becomes null. A law
// that holds R functions gains the fields that law_callbacks() makes for it. Their names start
// with a dot, and to_r() leaves such fields out.
Record from_r(SEXP value);
Rcpp::RObject to_r(const Record& record);
Rcpp::NumericMatrix to_r_matrix(const MatrixView& x);

// What the handle that an R function gets from the core points to, for as long as that call lasts.
struct OpenCall {
  const Call& call;
  MatrixSlot& out;
};
// The seed for R's generator at a point of a call.
double seed_at(const Call& call, Index point);

// `integrand` is NULL, or a list from bind_integrand().
IntegrandPtr integrand_from_r(SEXP integrand);
// `problem` is a list from bind_problem().
Problem problem_from_r(const Rcpp::List& problem);

}  // namespace convexis
