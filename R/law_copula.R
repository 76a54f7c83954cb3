#' Dependent coordinates, by a normal or t copula
#'
#' Joins marginal laws by the dependence of a multivariate normal or t law. With `type = "pearson"`
#' and the normal copula this is Nataf's model. The t copula makes extremes come together more
#' often. For other copulas, see [law_transformed()].
#'
#' Not every correlation can be had: the marginals bound each Pearson correlation, and the matrix
#' that the copula would need must be positive semidefinite. An error then says which fails.
#'
#' A marginal may be discrete, and `cor` may be singular. The law then has no density, so it takes
#' no `proposal`, cannot be mixed with other laws and has no sensitivities. Spearman's and Kendall's
#' correlations are those of the copula: ties in a discrete marginal make the draws' own smaller.
#'
#' @param marginals (law or list of laws) A law with independent coordinates, or laws to put side by
#'   side as in [law_product()].
#' @param cor (matrix, data frame or number) The correlations, or one for every pair. If its columns
#'   have the coordinates' names, they may be in any order.
#' @param df (positive number) The t copula's degrees of freedom, from 0.1. `Inf` gives the normal
#'   copula.
#' @param type (string) What `cor` holds: the correlations of the normal or t law behind the
#'   `"copula"`, the rank correlations of `"spearman"` or `"kendall"`, or the ordinary ones of
#'   `"pearson"`, which need marginals with a finite variance.
#' @return A law, for use as `nominal` and in [rlaw()] and [dlaw()].
#' @family laws
#' @examples
#' loads <- law_copula(
#'   list(wind = law_moments("gumbel", 25, sd = 5), snow = law_moments("lognormal", 10, sd = 5)),
#'   cor = 0.4, type = "pearson"
#' )
#' loads
#' cor(rlaw(1e4, loads))
#' ais_probability(function(wind, snow) wind + snow, loads, threshold = 120, n = 1e4, seed = 1)
#' @export
law_copula <- function(marginals, cor, df = Inf,
                       type = c("copula", "spearman", "kendall", "pearson")) {
  if (missing(marginals) || missing(cor)) abort("Give both `marginals` and `cor`.")
  if (!inherits(marginals, "law")) {
    if (!is.list(marginals)) refuse("marginals", "a law or a list of laws", marginals)
    marginals <- law_product(marginals)
  }
  type <- as_choice(type, "type", c("copula", "spearman", "kendall", "pearson"))
  df <- as_number(df, "df", "a number from 0.1 to 1e9, or Inf", function(x) {
    x == Inf || (x >= 0.1 && x <= 1e9)
  })
  each <- as_marginals(marginals, "marginals")
  cor <- as_correlation(cor, marginals$dim, marginals$coordinates)
  coordinates <- marginals$coordinates %||% colnames(cor)
  laws <- lapply(unique(each), exact_marginal, "marginals")
  made <- !vapply(unique(each), `[[`, "", "family") %in% c(exact_families, "custom")
  if (any(made)) report_limits(lapply(laws[made], own_table), "One of the `marginals`")
  index <- as.double(match_identical(each))
  labels <- complete_names(coordinates, length(each), "x")
  own <- copula_correlation(unname(cor), type, df, laws, index, labels)
  check_attainable(own, type)
  base <- law_t(df, shape = own)
  fields <- list(
    base = base, laws = laws, index = index,
    has_density = base$family != "singular" && !any(vapply(laws, is_discrete_marginal, NA)),
    given = list(cor = unname(cor), type = type, df = df)
  )
  fields$margin <- if (df < Inf) exact_marginal(law_t(df), "df")
  new_law("copula", length(each), fields, coordinates)
}

as_correlation <- function(cor, dim, coordinates) {
  if (is.numeric(cor) && length(cor) == 1 && dim > 1) {
    cor <- matrix(cor, dim, dim)
    diag(cor) <- 1
  }
  cor <- as_covariance(cor, "cor")
  if (ncol(cor) != dim) refuse("cor", paste("a", dim, "x", dim, "matrix, or one number"), cor)
  if (any(abs(diag(cor) - 1) > 1e-6, abs(cor) > 1 + 1e-6)) {
    abort("`cor` must have 1 on its diagonal, and lie from -1 to 1 elsewhere.")
  }
  if (is_permutation(colnames(cor), coordinates)) {
    order <- match(coordinates, colnames(cor))
    cor <- cor[order, order, drop = FALSE]
  }
  if (all(grepl("^[VX][0-9]+$", colnames(cor)))) colnames(cor) <- NULL
  diag(cor) <- 1
  cor[] <- clamp(cor, c(-1, 1))
  cor
}

check_attainable <- function(own, type) {
  if (has_full_rank(own)) return(invisible())
  values <- eigen(own, symmetric = TRUE, only.values = TRUE)$values
  if (min(values) >= -1e-6 * values[1]) return(invisible())
  abort(
    "These correlations cannot be attained together: ",
    if (type == "copula") "`cor`" else "the matrix that the copula would need",
    " is not positive semidefinite (its least eigenvalue is ", signif(min(values), 2),
    "). Make some of them weaker."
  )
}
