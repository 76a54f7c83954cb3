// The shared libraries that hold users' compiled functions.
#include <Rcpp.h>

#include <cstring>

#include "pin_library.h"

// Calls the entry point of a library built from inst/templates/integrand.cpp.
// [[Rcpp::export(rng = false)]]
SEXP core_entry_pointer(SEXP symbol) {
  const DL_FUNC address = R_ExternalPtrAddrFn(symbol);
  SEXP (*entry)() = nullptr;
  std::memcpy(&entry, &address, sizeof(entry));
  return entry();
}

// Whether `pointer` is to code that now stays loaded, even if R unloads its library.
// [[Rcpp::export(rng = false)]]
bool core_pin(SEXP pointer) {
  return TYPEOF(pointer) == EXTPTRSXP && convexis::pin_library(R_ExternalPtrAddr(pointer));
}
