/* The interface between convexis and a compiled integrand, in plain C.
 *
 * Write a function of the type convexis_function, and hand it to R with convexis_pointer():
 *
 *   static int square(const convexis_batch *b) {
 *     for (ptrdiff_t i = 0; i < b->n; ++i) b->out[i] = b->x[i] * b->x[i];
 *     return 0;
 *   }
 *   SEXP square_pointer(void) { return convexis_pointer(square); }
 *
 * See ?as_cpp_integrand. Later versions only add fields to the end of convexis_batch, so code that
 * was compiled against this one keeps working.
 */
#ifndef CONVEXIS_H
#define CONVEXIS_H

#include <stddef.h>
#include <stdint.h>

#define CONVEXIS_ABI_VERSION 1

#ifdef __cplusplus
extern "C" {
#endif

typedef struct convexis_batch {
  /* The caller's CONVEXIS_ABI_VERSION. */
  int version;
  /* n points of d coordinates. Coordinate j of point i is x[i + j * x_stride]. */
  ptrdiff_t n;
  ptrdiff_t d;
  const double* x;
  ptrdiff_t x_stride;
  /* Output k of point i goes in out[i + k * out_stride]. */
  ptrdiff_t outputs;
  double* out;
  ptrdiff_t out_stride;
  /* The numbers that were given as `data` in R. */
  const double* data;
  ptrdiff_t data_size;
  /* For a function with randomness of its own: seed + i is a reproducible seed for point i. */
  uint64_t seed;
  /* On failure, write the reason here as a string of at most message_size bytes. */
  char* message;
  size_t message_size;
} convexis_batch;

/* Returns 0 on success. Several threads may call it at once, so it must not use R's API. */
typedef int (*convexis_function)(const convexis_batch* batch);

#ifdef __cplusplus
}
#endif

/* Define CONVEXIS_NO_R to use the types alone. In C++, include Rcpp.h before this header. */
#ifndef CONVEXIS_NO_R
#ifndef R_NO_REMAP
#define R_NO_REMAP
#endif
#include <Rinternals.h>

static inline SEXP convexis_pointer(convexis_function function) {
  SEXP version = PROTECT(Rf_ScalarInteger(CONVEXIS_ABI_VERSION));
  SEXP pointer = R_MakeExternalPtrFn((DL_FUNC)(void (*)(void))function,
                                     Rf_install("convexis_function"), version);
  UNPROTECT(1);
  return pointer;
}
#endif

#endif
