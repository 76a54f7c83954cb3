# A model from an object of TMB::MakeADFun(), whose `env$f` is the negative joint log density.

is_tmb_object <- function(x) {
  is.list(x) && is.function(x[["fn"]]) && is.environment(x[["env"]]) && !is.null(x[["par"]])
}

tmb_engine <- function(object) {
  env <- object$env
  # normalize() leaves `f_old` behind, and scales only the Laplace approximation.
  if (is.null(env[["ADFun"]]) || isTRUE(env[["ADreport"]]) || !is.null(env[["f_old"]])) {
    abort(
      "This TMB object has no joint density to call. Give the plain result of MakeADFun(), with ",
      "no `ADreport` or `type`, and not through TMB::normalize()."
    )
  }
  handle <- new.env(parent = emptyenv())
  handle$object <- object
  handle$path <- getLoadedDLLs()[[env$DLL]][["path"]]
  engine <- structure(
    list(kind = "tmb", title = "TMB model", handle = handle),
    class = "convexis_engine"
  )
  load_tmb_library(engine)
  engine
}

# An object that was saved or sent to a worker makes its tape again, once its library is loaded.
load_tmb_library <- function(engine) {
  name <- engine$handle$object$env$DLL
  path <- engine$handle$path
  is_loaded <- function() name %in% names(getLoadedDLLs())
  if (!is_loaded()) requireNamespace(name, quietly = TRUE)
  if (!is_loaded() && isTRUE(file.exists(path %||% ""))) attempt(dyn.load(path))
  if (!is_loaded()) {
    abort(
      "The library \"", name, "\" of this TMB model is not loaded in this process. Compile it if ",
      "need be, and load it with dyn.load(TMB::dynlib())."
    )
  }
}

call_tmb <- function(engine, x, slope) {
  env <- engine$handle$object$env
  # The object notes the last point, which report() and others then take by default.
  before <- mget(c("last.par", "last.par1"), env)
  on.exit(list2env(before, env))
  joint <- env$f
  order <- as.integer(slope)
  points <- t(unname(x))
  values <- matrix(0, if (slope) ncol(x) else 1, nrow(x))
  for (i in seq_len(nrow(x))) values[, i] <- joint(points[, i], order)
  -t(values)
}

tmb_model_of <- function(given) {
  refuse_arguments(given, "gradient", "a TMB object has its own.")
  engine <- tmb_engine(given$log_density)
  env <- given$log_density$env
  best <- env$last.par.best %||% env$par
  given$start <- in_tmb_order(given$start %||% best, best, env)
  given$lower <- in_tmb_order(given$lower, rep(-Inf, length(best)), env)
  given$upper <- in_tmb_order(given$upper, rep(Inf, length(best)), env)
  given$latent <- given$latent %||% env$random
  if (!is.null(given$prior)) check_law(given$prior, "prior")
  caveat <- if (is.null(given$prior)) {
    paste(
      "The evidence integrates over the TMB model's fixed parameters too. Unless the template",
      "gives them a proper prior, it may be infinite: see ?convexis_stan."
    )
  }
  c(model_space(given, tmb_parameters(env)), list(engine = engine, caveat = caveat))
}

# A vector like the object's `par`, or like that of its joint density, becomes one with a value for
# every parameter. Those repeat a vector parameter's name. Anything else is left as it is.
in_tmb_order <- function(x, otherwise, env) {
  if (!is.numeric(x) || !is.null(dim(x)) || (length(x) == 1 && is.null(names(x)))) return(x)
  all <- seq_along(env$par)
  for (own in list(all, setdiff(all, env$random))) {
    if (length(x) == length(own) && all(names(x) == names(env$par)[own])) {
      return(replace(unname(otherwise), own, x))
    }
  }
  x
}

# Under a `map`, a free parameter takes the name of the first element that it stands for.
tmb_parameters <- function(env) {
  names <- unlist(use.names = FALSE, Map(function(value, name) {
    if (length(value) == 0) return(NULL)
    whole <- attr(value, "shape") %||% value
    is_scalar <- length(whole) == 1 && is.null(dim(whole))
    elements <- if (is_scalar) name else element_names(name, dim(whole) %||% length(whole))
    map <- attr(value, "map")
    if (is.null(map)) elements else elements[match(seq_along(value) - 1, map)]
  }, env$parameters, names(env$parameters)))
  if (!identical(stem_of(names), names(env$par))) names <- names(env$par)
  new_parameters(length(env$par), names)
}
