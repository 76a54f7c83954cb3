# A Stan fit's draws, on the unconstrained scale.

most_seed_draws <- 4000

# list(start, points, saved): the start, and unconstrained `points` beside what the fit `saved` at
# each, if those are at hand.
stan_seed <- function(source, start, engine, shape, view) {
  release <- function(x) release_stan(x, engine, shape, view)
  own <- if (!is.null(start) && !is_stan_fit(start)) {
    usable_rows(release(align_start(start, shape$parameters)), "`start`")
  }
  fit <- stanfit_of(if (is_stan_fit(start)) start else source)
  has_draws <- fit@mode == 0 && length(fit@sim$samples) > 0
  is_sampled <- has_draws && !identical(fit@stan_args[[1]]$method, "variational")
  if (!is.null(own) && (isS4(source) || !is_sampled)) return(list(start = own))
  if (!has_draws) {
    abort(
      "This Stan fit has no draws. Sample it, or give a `start`: a list with a value for each of ",
      toString(unique(stem_of(shape$parameters$names)), width = 200), "."
    )
  }
  if (!is_sampled) return(variational_seed(saved_seed(fit, release, shape)))
  seed <- sampled_seed(fit, engine, release, shape, is_wrapped = !isS4(source))
  c(seed, list(start = own %||% usable_rows(seed$points, "The Stan fit's sample")))
}

# From the cheapest source that has them.
sampled_seed <- function(fit, engine, release, shape, is_wrapped) {
  seed <- saved_seed(fit, release, shape)
  if (!is.null(seed) && (!is_wrapped || has_saved_density(seed, engine))) return(seed)
  diagnostic_seed(fit, length(shape$unconstrained)) %||% replayed_seed(fit, engine, release, shape)
}

usable_rows <- function(w, subject) {
  is_usable <- is.finite(rowSums(w))
  if (mean(is_usable) < 0.5) {
    abort(subject, " does not lie strictly within the Stan model's bounds and constraints.")
  }
  unname(w[is_usable, , drop = FALSE])
}

variational_seed <- function(seed) {
  if (is.null(seed)) {
    abort(
      "This Stan fit is variational, and did not save every parameter. Fit it by sampling instead."
    )
  }
  message(
    "This Stan fit is variational, so its draws may be much narrower than the posterior. Only ",
    "their mean is used, as the start."
  )
  c(seed, list(start = t(colMeans(usable_rows(seed$points, "The Stan fit's sample")))))
}

# Evenly spaced rows after the warm-up, for each of these chains.
seed_rows <- function(fit, chains) {
  lapply(chains, function(chain) {
    skipped <- fit@sim$warmup2[chain]
    count <- fit@sim$n_save[chain] - skipped
    most <- max(1, most_seed_draws %/% length(chains))
    skipped + unique(round(seq(1, count, length.out = min(count, most))))
  })
}

take_draws <- function(samples, rows, columns = TRUE) {
  do.call(rbind, Map(function(chain, own) {
    matrix(vapply(chain[columns], `[`, numeric(length(own)), own), length(own))
  }, samples, rows))
}

# The saved draws, with the names that the fit reports, and as "own" those of the Stan code.
saved_draws <- function(fit, chains, columns = TRUE) {
  sim <- fit@sim
  draws <- take_draws(sim$samples[chains], seed_rows(fit, chains), columns)
  colnames(draws) <- sim$fnames_oi[columns]
  structure(draws, own = saved_names(fit)[columns])
}

saved_names <- function(fit) {
  names <- stan_names(stats::setNames(fit@sim$dims_oi, fit@sim$pars_oi))
  if (length(names) == length(fit@sim$fnames_oi)) names else fit@sim$fnames_oi
}

# NULL unless the fit saved every parameter.
saved_seed <- function(fit, release, shape) {
  own <- saved_names(fit)
  columns <- match(shape$parameters$names, own)
  if (anyNA(columns)) return(NULL)
  chains <- seq_along(fit@sim$samples)
  # A fit that was not renamed reports only its parameters, however much else it generated.
  is_renamed <- !identical(own, fit@sim$fnames_oi)
  saved <- saved_draws(fit, chains, if (is_renamed) TRUE else c(columns, which(own == "lp__")))
  columns <- match(shape$parameters$names, attr(saved, "own"))
  list(points = release(saved[, columns, drop = FALSE]), saved = saved)
}

# brms rewrites some variables after sampling, and they are then no longer Stan's parameters.
has_saved_density <- function(seed, engine) {
  rows <- utils::head(which(is.finite(rowSums(seed$points))), 3)
  saved <- seed$saved[rows, attr(seed$saved, "own") == "lp__"]
  length(saved) > 0 &&
    agree(call_stan(engine, seed$points[rows, , drop = FALSE], FALSE), unname(saved), 1e-5)
}

# The diagnostic file of a chain has the sampler's columns, and then the unconstrained point, its
# momentum and its gradient. NULL if there is none, or another fit has since written over it.
diagnostic_seed <- function(fit, dim) {
  chains <- seq_along(fit@sim$samples)
  files <- unlist(lapply(fit@stan_args, `[[`, "diagnostic_file"))
  if (length(files) != length(chains) || !all(file.exists(files))) return(NULL)
  read_chain <- function(file, rows, count) {
    lines <- grep("^[^#]", readLines(file), value = TRUE)
    header <- strsplit(lines[1], ",", fixed = TRUE)[[1]]
    cells <- scan(text = utils::tail(lines, count)[rows], sep = ",", quiet = TRUE)
    cells <- matrix(cells, ncol = length(header), byrow = TRUE)
    cells[, c(match("lp__", header), length(header) - 3 * dim + seq_len(dim)), drop = FALSE]
  }
  read <- attempt(do.call(rbind, Map(read_chain, files, seed_rows(fit, chains), fit@sim$n_save)))
  saved <- saved_draws(fit, chains)
  log_density <- unname(saved[, attr(saved, "own") == "lp__"])
  if (is.matrix(read) && nrow(read) == nrow(saved) && agree(read[, 1], log_density, 1e-5)) {
    list(points = read[, -1, drop = FALSE], saved = saved)
  }
}

# With the same seed and settings, Stan gives the same chain.
replayed_seed <- function(fit, engine, release, shape) {
  message(
    "This Stan fit did not save every parameter, so its first chain is being run again. To ",
    "avoid that, see ?convexis_stan."
  )
  instance <- stan_instance(engine)
  before <- instance$param_names_oi()
  on.exit(instance$update_param_oi(before))
  instance$update_param_oi(unique(stem_of(shape$parameters$names)))
  settings <- fit@stan_args[[1]]
  settings[c("sample_file", "diagnostic_file")] <- NULL
  settings$refresh <- 0
  # Stan reports each rejection on the error stream.
  utils::capture.output(chain <- attempt(instance$call_sampler(settings)), type = "message")
  if (inherits(chain, "error")) abort("Stan could not repeat the chain: ", conditionMessage(chain))
  columns <- match(shape$parameters$names, instance$param_fnames_oi())
  draws <- take_draws(list(chain), seed_rows(fit, 1), columns)
  list(points = release(draws), saved = saved_draws(fit, 1))
}

# From the parameters to the unconstrained scale, with NaN for a point that Stan refuses.
release_stan <- function(x, engine, shape, view) {
  if (view$kind == "separate") return(release_separate(view, x))
  unconstrain <- stan_instance(engine)$unconstrain_pars
  variables <- stem_of(shape$parameters$names)
  is_wanted <- names(shape$dims) %in% variables | vapply(shape$dims, prod, 0) == 0
  dims <- shape$dims[is_wanted]
  form <- lapply(dims, function(own) if (length(own)) array(0, own) else 0)
  positions <- split(seq_along(variables), variables)
  dim <- length(shape$unconstrained)
  matrix(byrow = TRUE, ncol = dim, vapply(seq_len(nrow(x)), function(i) {
    values <- form
    for (name in names(positions)) values[[name]][] <- x[i, positions[[name]]]
    tryCatch(unconstrain(values), error = function(e) rep(NaN, dim))
  }, numeric(dim)))
}
