#' A law cut to a range
#'
#' The law of `X` given that each coordinate lies from `lower` to `upper`, both included. The range
#' may lie far out in a tail. The result is tabulated as in [law_from()], with the same accuracy.
#'
#' @param law (law) A law with independent coordinates, continuous or discrete. One of a single
#'   dimension is repeated to match `lower` and `upper`. For dependent coordinates, truncate the
#'   marginals of a [law_copula()].
#' @param lower,upper (numeric vector) The ends of each coordinate's range. They may be infinite.
#' @inherit law_normal return
#' @family laws
#' @examples
#' strength <- law_truncated(law_normal(c(steel = 5, timber = 1), sd = 1), lower = 0)
#' strength
#' rlaw(3, strength)
#' dlaw(0:2, law_truncated(law_poisson(2), lower = 1))
#' @export
law_truncated <- function(law, lower = -Inf, upper = Inf) {
  marginals <- as_marginals(check_law(law, "law"), "law")
  bounds <- list(
    law = stats::setNames(seq_along(marginals), law$coordinates),
    lower = as_numbers(lower, "lower", finite = FALSE),
    upper = as_numbers(upper, "upper", finite = FALSE)
  )
  bounds <- recycle(bounds, if (law$dim > 1) law$dim else max(lengths(bounds)))
  sources <- Map(
    function(base, lower, upper) list(base = base, lower = lower, upper = upper),
    marginals[bounds$law], bounds$lower, bounds$upper
  )
  distinct <- unique(sources)
  tables <- lapply(distinct, truncated_table)
  label <- truncated_label(law, bounds$lower, bounds$upper)
  report_limits(tables, paste("The law", label))
  tabulated_law(tables, distinct, match_identical(sources), label, attr(bounds, "coordinates"))
}

truncated_table <- function(source, arg = "law") {
  law <- source$base
  check_marginal(law, arg)
  if (source$lower > source$upper) abort("`lower` must not be above `upper`.")
  log_density <- marginal_log_density(law)
  table <- if (is_discrete_marginal(law)) {
    truncated_atoms(marginal_atoms(law), log_density, source$lower, source$upper)
  } else {
    support <- marginal_support(law)
    support <- c(max(support[1], source$lower), min(support[2], source$upper))
    finite <- function(x) {
      values <- log_density(x)
      replace(values, is.na(values) | values == Inf, -Inf)
    }
    if (support[1] < support[2]) {
      continuous_table(finite, guides_within(marginal_guides(law), support, finite), support)
    }
  }
  table %||% abort(
    "The law ", law_name(law), " has no probability from ", source$lower, " to ", source$upper,
    ", or too little to compute."
  )
}

truncated_atoms <- function(atoms, log_mass, lower, upper) {
  values <- atoms$values[atoms$values >= lower & atoms$values <= upper]
  is_open <- c(lower < min(atoms$values), upper > max(atoms$values))
  if (length(values)) atom_table(values, log_mass(values), ifelse(is_open, atoms$log_limit, -Inf))
}

# If the range misses the bulk, the guides lie around the distance from the nearer end at which the
# density has fallen by half.
guides_within <- function(guides, support, log_density) {
  inner <- guides[guides > support[1] & guides < support[2]]
  if (length(unique(inner)) >= 8) return(inner)
  side <- if (stats::median(guides) > support[1] && is.finite(support[2])) 2 else 1
  along <- function(distance) support[side] + c(1, -1)[side] * distance
  distances <- min(diff(support), 1e300) * 2^-(1:2000)
  distances <- distances[distances > max(1e-11 * abs(support[side]), 1e-280)]
  masses <- log_density(along(distances)) + log(distances)
  scale <- c(distances[which.max(masses)], diff(support) / 2)[1]
  points <- c(along(scale * 2^seq(-4, 4, by = 0.5)), inner)
  points[points > support[1] & points < support[2]]
}

# The families whose transport is their exact quantile function.
exact_families <- c(setdiff(vector_families, c("beta", "gamma", "t")), "tabulated")

# The same law of one coordinate, in a form whose quantiles the core has exactly.
exact_marginal <- function(law, arg) {
  if (law$family %in% exact_families) return(law)
  source <- list(base = law, lower = -Inf, upper = Inf)
  table <- law[["table"]] %||% truncated_table(source, arg)
  tabulated_law(list(table), list(source), 1, law_name(law))
}
