#' @keywords internal
#' @useDynLib convexis, .registration = TRUE
#' @importFrom Rcpp evalCpp
"_PACKAGE"
