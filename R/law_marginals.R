# Laws of one coordinate, as truncation, copulas and sensitivities see them.
#
# The source of a table is either a distribution's functions (R/law_from_table.R), or another law,
# `base`, cut to the range from `lower` to `upper`.

# The families whose parameters are vectors with a value for each coordinate.
vector_families <- c(
  "bernoulli", "beta", "constant", "exponential", "gamma", "gev", "gumbel", "laplace", "logistic",
  "lognormal", "normal", "pareto", "poisson", "t", "triangular", "uniform", "weibull"
)

parameter_names <- function(law) setdiff(names(law), c("family", "dim", "coordinates", "moments"))

# A list with the law of each coordinate, or NULL unless they are plainly independent.
marginals_of <- function(law) {
  law$coordinates <- NULL
  switch(law$family,
    product = {
      parts <- lapply(law$laws, marginals_of)
      if (all(lengths(parts) > 0)) unlist(parts, recursive = FALSE)
    },
    tabulated = lapply(seq_along(law$tables), function(k) {
      source <- law$sources[[k]]
      label <- if (is.null(source)) law$label else source_label(source)
      tabulated_law(law$tables[k], law$sources[k], 1, label)
    })[law$index],
    normal = normal_marginals(law),
    multivariate_t = if (law$dim == 1) {
      list(law_t(law$df, law$location, law[["scale"]] %||% sqrt(c(law$shape))))
    },
    affine = affine_marginals(law),
    if (law$family %in% vector_families) vector_marginals(law) else if (law$dim == 1) list(law)
  )
}

vector_marginals <- function(law) {
  lapply(seq_len(law$dim), function(j) {
    one <- new_law(law$family, 1, lapply(unclass(law)[parameter_names(law)], `[`, j))
    one$moments <- if (!is.null(law$moments)) lapply(law$moments, function(x) x[min(j, length(x))])
    one
  })
}

is_diagonal <- function(x) all(x[row(x) != col(x)] == 0)

normal_marginals <- function(law) {
  if (identical(parameter_names(law), c("mean", "sd"))) return(vector_marginals(law))
  cov <- law[["cov"]] %||% if (is.null(law[["axes"]])) diag(law$sd^2, law$dim)
  if (!is.null(cov) && is_diagonal(cov)) {
    vector_marginals(law_normal(law$mean, sqrt(diag(cov)) * (law$stretch %||% 1)))
  }
}

affine_marginals <- function(law) {
  if (law$dim == 1) return(list(law))
  bases <- if (is_diagonal(law$scale)) marginals_of(law$base)
  if (!is.null(bases)) Map(law_affine, bases, law$location, diag(law$scale))
}

as_marginals <- function(law, arg) {
  marginals_of(law) %||% abort(
    "`", arg, "` must have independent coordinates, but this ", law$family, " law has not."
  )
}

source_label <- function(source) {
  if (is.null(source$base)) return(paste0(source$name, format_values(source$parameters)))
  truncated_label(source$base, source$lower, source$upper)
}

truncated_label <- function(law, lower, upper) {
  bounds <- list(lower = lower, upper = upper)
  bounds <- bounds[c(any(lower > -Inf), any(upper < Inf))]
  paste0(law_name(law), if (length(bounds)) paste0(", truncated", format_values(bounds)))
}

is_discrete_marginal <- function(law) point_masses(law)[1]

# The log density as a function. That of a table is its source's, which is smooth in the parameters.
marginal_log_density <- function(law) {
  source <- law$sources[[1]]
  if (is.null(source)) return(function(x) from_core(core_log_density(law, matrix(x))))
  own <- if (is.null(source$base)) source_log_density(source) else marginal_log_density(source$base)
  support <- marginal_support(law)
  log_total <- if (is.null(source$base)) 0 else law$tables[[1]]$log_total
  function(x) ifelse(x >= support[1] & x <= support[2], own(x) - log_total, -Inf)
}

own_table <- function(law) law[["table"]] %||% law[["tables"]][[1]]

marginal_support <- function(law) {
  table <- own_table(law)
  if (is_atomic_table(table)) return(range(table$values))
  if (!is.null(table)) return(c(table$link$lower, table$link$upper))
  switch(law$family,
    beta = c(0, 1),
    exponential = ,
    gamma = ,
    lognormal = ,
    weibull = c(0, Inf),
    triangular = ,
    uniform = c(law$min, law$max),
    pareto = c(law$scale, Inf),
    gev = if (law$shape == 0) c(-Inf, Inf) else gev_support(law),
    affine = sort(law$location + c(law$scale) * marginal_support(marginals_of(law$base)[[1]])),
    mixture = range(lapply(used_components(law), marginal_support)),
    c(-Inf, Inf)
  )
}

gev_support <- function(law) sort(c(law$location - law$scale / law$shape, law$shape * Inf))

used_components <- function(law) {
  lapply(law$components[law$weights > 0], function(one) marginals_of(one)[[1]])
}

# The quantiles at these standard normal values, or for a mixture those of all its components.
marginal_guides <- function(law, u = seq(-7, 7, by = 0.25)) {
  switch(law$family,
    mixture = sort(unlist(lapply(used_components(law), marginal_guides, u))),
    affine = sort(law$location + c(law$scale) * marginal_guides(marginals_of(law$base)[[1]], u)),
    from_core(core_transport(law, u, FALSE))
  )
}

# The values of a discrete law, and the log of the probability that is missing at each end.
marginal_atoms <- function(law) {
  if (law$family == "mixture") {
    parts <- lapply(used_components(law), marginal_atoms)
    values <- sort(unique(unlist(lapply(parts, `[[`, "values"))))
    return(list(values = values, log_limit = do.call(pmax, lapply(parts, `[[`, "log_limit"))))
  }
  table <- own_table(law)
  ends <- marginal_guides(law, c(-40, 40))
  values <- table$values %||% seq(ends[1], ends[2])
  is_endless <- !law$family %in% c("bernoulli", "constant")
  log_limit <- table$log_limit %||% c(-Inf, if (is_endless) least_log_density else -Inf)
  list(values = values, log_limit = log_limit)
}

# Refuses a law of one coordinate that cannot be tabulated.
check_marginal <- function(law, arg) {
  if (lacks_density(law)) refuse_singular(arg, "", law)
  if (law$family == "copula" || from_core(core_latent_dim(law)) == 0) {
    abort(
      "`", arg, "` holds a ", law$family, " law whose quantiles are not known. Make that one with ",
      "law_from()."
    )
  }
}
