// [[Rcpp::depends(convexis)]]
#include <Rcpp/Lightest>
// After Rcpp, which must be the first to include R's headers.
#include <convexis.h>

static int sum_of_squares(const convexis_batch* b) {
  for (ptrdiff_t i = 0; i < b->n; ++i) b->out[i] = 0;
  for (ptrdiff_t j = 0; j < b->d; ++j) {
    const double* column = b->x + j * b->x_stride;
    for (ptrdiff_t i = 0; i < b->n; ++i) b->out[i] += column[i] * column[i];
  }
  return 0;
}

// [[Rcpp::export]]
SEXP sum_of_squares_pointer() { return convexis_pointer(sum_of_squares); }
