#' Stan fits and TMB objects
#'
#' `ais_posterior(fit)` takes a model that rstan, brms or rstanarm has fitted, or an object from
#' `TMB::MakeADFun()`. It calls the model's own log density and gradient. To name the latent
#' parameters yourself, write `ais_posterior(ais_model(fit, latent = "z"))`.
#'
#' @section The evidence of a Stan model:
#' **A `~` statement drops constants from the log density, and so from the evidence.** Means and
#' quantiles are right either way. To compare models, write `target += normal_lpdf(y | mu, sigma)`
#' in place of `y ~ normal(mu, sigma)`, throughout. A prior must also be proper, and scaled up where
#' a bound cuts it: add `log(2)` for a half-normal. A fit of a model with `~` says so when printed.
#'
#' brms and rstanarm write `target +=`. But brms gives coefficients a flat prior unless you set one,
#' and the evidence then means nothing.
#'
#' @section Stan fits:
#' The model is sampled on Stan's unconstrained scale, from a proposal that the fit's draws seed. A
#' point that Stan rejects has density 0. For rstan, results are in the variables of the
#' `parameters` block. For brms and rstanarm they are in the variables that the fit reports, less
#' any that are drawn at random. `f` takes those too. `latent` and `start` always go by the names in
#' the Stan code's `parameters` block. The group effects and coefficients of a mixed model from
#' brms or rstanarm are `latent` unless you say otherwise.
#'
#' | If the fit | Then |
#' |---|---|
#' | did not save every parameter | Its first chain is run again, to recover them. |
#' | has no draws | Give a `start`: a list of values, a matrix of draws, or another fit. |
#' | is variational | Only the mean of its draws is used, as the start. |
#' | was read from disk | See below. |
#'
#' brms saves every parameter with `save_pars = save_pars(all = TRUE)`. For rstanarm, a
#' `diagnostic_file` serves instead. A repeated chain does not count against `n`.
#'
#' Stan's compiled model lives only in the R process that made the fit, and in the forks of
#' `future::plan("multicore")`. Other workers cannot use it. A brms fit from disk is brought back to
#' life by itself. For rstan, make a fit with no draws, which needs no sampling:
#'
#' ```
#' live <- rstan::sampling(saved@stanmodel, data = data, chains = 0)
#' ais_posterior(live, start = saved)
#' ```
#'
#' A saved result can be read in any session. To take it further there, write
#' `ais_continue(result, f = live)`.
#'
#' @section TMB objects:
#' The density is the joint one of the fixed and the random parameters, with no Laplace
#' approximation, and the random ones are `latent`. The start is the best point that the object has
#' seen, so optimise it first if you can. The object is left as it was.
#'
#' A template seldom has priors, and without them the posterior of a log variance is usually
#' improper. Give [ais_model()] a `prior` for the fixed parameters. That, `start`, `lower` and
#' `upper` may follow the order of the object's `par`. Workers and later sessions load the object's
#' library from where it was.
#' @seealso [ais_model()], and `vignette("evidence", package = "convexis")`.
#' @examples
#' \donttest{
#' if (requireNamespace("rstanarm", quietly = TRUE)) {
#'   fit <- rstanarm::stan_glm(mpg ~ wt, data = mtcars, chains = 1, refresh = 0, seed = 1)
#'   ais_posterior(fit, n = 1e4, seed = 1)
#' }
#' }
#' @name convexis_stan
NULL

is_stan_fit <- function(x) {
  # inherits() would load rstan to look up an S4 class.
  any(class(x) %in% c("stanfit", "brmsfit", "stanreg"))
}

stanfit_of <- function(x) {
  fit <- if (isS4(x)) x else x[[if (inherits(x, "brmsfit")) "fit" else "stanfit"]]
  if (!requireNamespace("rstan", quietly = TRUE)) {
    abort("A Stan fit needs the rstan package: install.packages(\"rstan\").")
  }
  if (!inherits(fit, "stanfit")) abort("This ", class(x)[1], " holds no Stan fit. Fit it first.")
  fit
}

# An instance of a compiled model would add megabytes to a saved fit, and be of no use once it is
# read back. So a handle holds only its key here, and the entry goes when the handle does.
stan_instances <- new.env(parent = emptyenv())

forget_instance <- function(key) {
  force(key)
  function(handle) rm(list = key, envir = stan_instances)
}

stan_engine <- function(source) {
  instance <- live_instance(stanfit_of(source)) %||% revived_instance(source)
  handle <- new.env(parent = emptyenv())
  handle$key <- basename(tempfile(format(Sys.time(), "%s")))
  stan_instances[[handle$key]] <- instance
  reg.finalizer(handle, forget_instance(handle$key))
  structure(list(kind = "stan", title = "Stan model", handle = handle), class = "convexis_engine")
}

live_instance <- function(fit) {
  instance <- fit@.MISC$stan_fit_instance
  if (!is.null(instance) && is.numeric(attempt(instance$num_pars_unconstrained()))) instance
}

# Only brms keeps the data beside the model.
revived_instance <- function(source) {
  if (inherits(source, "brmsfit") && requireNamespace("brms", quietly = TRUE)) {
    live <- attempt(suppressMessages(
      rstan::sampling(source$fit@stanmodel, data = brms::standata(source), chains = 0, seed = 1)
    ))
    instance <- if (inherits(live, "stanfit")) live_instance(live)
    if (!is.null(instance)) return(instance)
  }
  abort(
    "This Stan fit has no compiled model behind it, as happens when it was read from disk, made ",
    "in another process or by CmdStan, or failed to start. ",
    if (isS4(source)) {
      paste(
        "Make `live <- rstan::sampling(fit@stanmodel, data = , chains = 0)`, and call",
        "`ais_posterior(live, start = fit)`."
      )
    } else {
      "Fit it again in this session, with rstan as its backend."
    }
  )
}

stan_instance <- function(engine, on_worker = FALSE) {
  stan_instances[[engine$handle$key]] %||% abort(if (on_worker) {
    paste(
      "A compiled Stan model cannot be sent to a worker in another process. Use",
      "future::plan(\"multicore\"), whose workers are forks of this one, or set `future = FALSE`."
    )
  } else {
    paste(
      "The compiled Stan model is not saved with a fit. To go on, give a live Stan fit of the same",
      "model and data: `ais_continue(fit, f = stanfit)`. See ?convexis_stan."
    )
  })
}

call_stan <- function(engine, x, slope) {
  instance <- stan_instance(engine)
  if (slope) return(stan_each(x, ncol(x), instance$grad_log_prob, TRUE))
  values <- c(stan_each(x, 1, instance$log_prob, TRUE, FALSE))
  replace(values, is.na(values), -Inf)
}

# Calls an instance's method on each row, with NaN where Stan rejects the point. A handler for each
# point would cost more than a small model does.
stan_each <- function(x, outputs, method, ...) {
  points <- t(unname(x))
  values <- matrix(NaN, outputs, ncol(points))
  i <- 0
  while (i < ncol(points)) {
    tryCatch(
      for (i in (i + 1):ncol(points)) values[, i] <- method(points[, i], ...),
      "std::domain_error" = function(e) NULL
    )
  }
  t(values)
}

stan_model_of <- function(given) {
  refuse_arguments(
    given, c("lower", "upper", "gradient", "constraints", "prior"),
    "a Stan model has its own. Change the Stan code."
  )
  source <- given$log_density
  engine <- stan_engine(source)
  shape <- stan_shape(stan_instance(engine))
  own_view <- parameters_view(engine, shape)
  seed <- stan_seed(source, given$start, engine, shape, own_view)
  reported <- if (!isS4(source) && !is.null(seed$saved)) reported_view(engine, shape, seed)
  view <- reported %||% own_view
  working <- own_view$working %||% shape$unconstrained
  dim <- length(working)
  latent <- given$latent %||% usual_latent(source, working)
  list(
    engine = engine, view = view, parameters = view[c("count", "names", "layout")],
    working = list(count = dim, names = working), start = seed$start, has_start = TRUE,
    box = list(lower = rep(-Inf, dim), upper = rep(Inf, dim)),
    latent = stan_latent(latent, shape$parameters, working),
    coordinates = free_names(working), caveat = stan_caveat(source)
  )
}

# A compiled model's variables:
#
#   dims            the dimensions of each, those of the `parameters` block first
#   outputs         the name of each number that constrain_pars() returns
#   parameters      that block, as R/model_parameters.R describes it
#   unconstrained   a name for each unconstrained coordinate
stan_shape <- function(instance) {
  dims <- instance$param_dims()
  dims <- dims[names(dims) != "lp__"]
  count <- length(instance$constrained_param_names(FALSE, FALSE))
  if (count == 0) abort("This Stan model has no parameters, so there is nothing to integrate.")
  outputs <- stan_names(dims)
  free <- instance$unconstrained_param_names(FALSE, FALSE)
  list(
    dims = dims, outputs = outputs, parameters = new_parameters(count, outputs[seq_len(count)]),
    unconstrained = gsub(".", ",", sub("^([^.]*)[.](.*)$", "\\1[\\2]", free), fixed = TRUE)
  )
}

stan_names <- function(dims) {
  unlist(use.names = FALSE, Map(function(name, own) {
    if (length(own) == 0) name else if (prod(own) > 0) element_names(name, own)
  }, names(dims), dims))
}

# The names that brms and rstanarm give to group effects and coefficients, if there are any groups.
usual_latent <- function(source, working) {
  if (isS4(source)) return(NULL)
  variables <- unique(stem_of(working))
  effects <- grep("^z_([0-9]+|b)$", variables, value = TRUE)
  if (length(effects)) c(effects, intersect(variables, c("b", "Intercept", "z_beta", "gamma")))
}

# A constrained variable has fewer coordinates than elements, so it is latent as a whole.
stan_latent <- function(latent, parameters, working) {
  if (length(latent) == 0) return(NULL)
  chosen <- select_parameters(latent, parameters, "latent")
  whole <- setdiff(stem_of(parameters$names), stem_of(parameters$names[-chosen]))
  positions <- which(working %in% parameters$names[chosen] | stem_of(working) %in% whole)
  if (length(positions)) as.double(positions)
}

stan_caveat <- function(source) {
  if (drops_constants(stanfit_of(source)@stanmodel@model_code)) {
    paste(
      "The Stan model has `~` statements or unnormalised densities, which drop constants from the",
      "evidence. Before you compare models, write `target +=`: see ?convexis_stan."
    )
  } else if (has_flat_prior(source)) {
    paste(
      "Some parameters have a flat prior, so the evidence is not fit to compare models: see",
      "?convexis_stan."
    )
  }
}

drops_constants <- function(code) {
  comments <- "(?s)\"[^\"]*\"|/\\*.*?\\*/|(//|#)[^\n]*"
  grepl("~|_lup[dm]f\\b", gsub(comments, "", paste(code, collapse = "\n"), perl = TRUE))
}

has_flat_prior <- function(source) {
  if (inherits(source, "stanreg")) {
    stated <- source$prior.info[intersect(names(source$prior.info), c("prior", "prior_intercept"))]
    return(any(vapply(stated, function(prior) isTRUE(is.na(prior$dist)), NA)))
  }
  if (!inherits(source, "brmsfit")) return(FALSE)
  # A coefficient with no prior of its own takes that of its class.
  rows <- source$prior
  family <- paste(rows$class, rows$resp, rows$dpar, rows$nlpar)
  is_open <- rows$class == "b" & nzchar(rows$coef) & !nzchar(rows$prior)
  any(is_open & !family %in% family[!nzchar(rows$coef) & nzchar(rows$prior)])
}
