# Views of a Stan model. constrain_pars() runs the transformed parameters and generated quantities
# too, so it costs as much as the density does, and a "separate" view does without it.

stan_outputs <- function(engine, w, count) {
  stan_each(w, count, stan_instance(engine)$constrain_pars)
}

# A view of the `parameters` block.
parameters_view <- function(engine, shape) {
  common <- shape$parameters[c("count", "names", "layout")]
  general <- c(common, list(
    kind = "stan", engine = engine, outputs = length(shape$outputs), columns = seq_len(common$count)
  ))
  separate <- if (common$count == length(shape$unconstrained)) {
    attempt(with_own_stream(recognise_separate(general)))
  }
  if (is.null(separate) || inherits(separate, "error")) return(general)
  c(common, separate, list(working = common$names[order(separate$source)]))
}

stan_parameters <- function(view, w) {
  outputs <- stan_outputs(view$engine, w, view$outputs)
  x <- outputs[, view$columns, drop = FALSE]
  for (rule in view$rules) {
    terms <- monomials(outputs[, rule$sources, drop = FALSE], rule$degree)
    x[, rule$targets] <- terms %*% rule$weights
  }
  x
}

# Stan's maps for a scalar are all offset + scale * link(w), with one of these links.
separate_links <- function() {
  list(
    list(value = identity, inverse = identity), list(value = exp, inverse = log),
    list(value = stats::plogis, inverse = stats::qlogis)
  )
}

apply_links <- function(x, link, direction) {
  for (k in setdiff(link, 1)) x[, link == k] <- separate_links()[[k]][[direction]](x[, link == k])
  x
}

separate_parameters <- function(view, w) {
  x <- apply_links(w[, view$source, drop = FALSE], view$link, "value")
  moved <- which(view$offset != 0 | view$scale != 1)
  x[, moved] <- t(view$offset[moved] + view$scale[moved] * t(x[, moved, drop = FALSE]))
  x
}

release_separate <- function(view, x) {
  w <- suppressWarnings(apply_links(t((t(x) - view$offset) / view$scale), view$link, "inverse"))
  w[, order(view$source), drop = FALSE]
}

# With all coordinates equal, three values show each parameter's link, offset and scale. With all
# different, one shows which coordinate is its `source`. NULL unless the result agrees with Stan at
# scattered points, as it does not where a bound depends on another parameter.
recognise_separate <- function(general) {
  count <- general$count
  levels <- c(0, 1, -1)
  ramp <- seq_len(count) / count
  x <- stan_parameters(general, rbind(matrix(levels, 3, count), ramp))
  bend <- (x[3, ] - x[1, ]) / (x[2, ] - x[1, ])
  links <- vapply(separate_links(), function(link) link$value(levels), levels)
  # The identity and the logistic function are both odd about 0, so those need a further point.
  far <- stan_parameters(general, matrix(3, 1, count))[1, ]
  link <- ifelse(bend > -0.7, 2, ifelse((far - x[1, ]) / (x[2, ] - x[1, ]) > 2.5, 1, 3))
  scale <- (x[2, ] - x[1, ]) / (links[2, link] - links[1, link])
  offset <- x[1, ] - scale * links[1, link]
  # An offset of 1e-17 in place of 0 would let a positive parameter be negative.
  view <- list(
    kind = "separate", link = link, scale = tidy_number(scale, abs(scale)),
    offset = tidy_number(offset, abs(scale)), source = seq_len(count)
  )
  view$source <- round(count * release_separate(view, x[4, , drop = FALSE])[1, ])
  if (!setequal(view$source, seq_len(count))) return(NULL)
  w <- matrix(stats::rnorm(24 * count), 24) * 2^(-1:2)
  truth <- stan_parameters(general, w)
  known <- which(is.finite(rowSums(truth)))
  error <- abs(separate_parameters(view, w) - truth)[known, , drop = FALSE]
  size <- abs(truth[known, , drop = FALSE]) + rep(abs(view$offset), each = length(known))
  if (length(known) >= 12 && all(error <= 1e-11 * size)) view
}

tidy_number <- function(x, size) ifelse(abs(x - round(x)) < 1e-14 * size, round(x), x)

# brms and rstanarm rename Stan's variables, and rewrite some: rstanarm undoes a QR decomposition,
# and turns a Cholesky factor into a covariance. So each saved column is checked against Stan's own
# output, and failing that is sought as a polynomial in its variable. NULL if none is found.
reported_view <- function(engine, shape, seed) {
  rows <- utils::head(which(is.finite(rowSums(seed$points))), 500)
  outputs <- stan_outputs(engine, seed$points[rows, , drop = FALSE], length(shape$outputs))
  own <- attr(seed$saved, "own")
  is_shown <- own %in% shape$outputs & !grepl("_NEW_", colnames(seed$saved), fixed = TRUE)
  saved <- seed$saved[rows, is_shown, drop = FALSE]
  own <- own[is_shown]
  columns <- match(own, shape$outputs)
  is_found <- reproduces(outputs[, columns, drop = FALSE], saved)
  rules <- lapply(split(which(!is_found), stem_of(own)[!is_found]), function(targets) {
    sources <- which(stem_of(shape$outputs) == stem_of(own[targets[1]]))
    rule <- find_polynomial(outputs[, sources, drop = FALSE], saved[, targets, drop = FALSE])
    if (!is.null(rule)) c(rule, list(sources = sources, targets = targets))
  })
  rules <- unname(Filter(Negate(is.null), rules))
  kept <- sort(c(which(is_found), unlist(lapply(rules, `[[`, "targets"))))
  if (length(kept) == 0) return(NULL)
  c(new_parameters(length(kept), colnames(saved)[kept])[c("count", "names", "layout")], list(
    kind = "stan", engine = engine, outputs = length(shape$outputs), columns = columns[kept],
    rules = lapply(rules, function(rule) replace(rule, "targets", list(match(rule$targets, kept))))
  ))
}

# For each column. A diagnostic file keeps only six digits.
reproduces <- function(found, saved) {
  spread <- sqrt(colMeans(scale(saved, scale = FALSE)^2))
  (sqrt(colMeans((found - saved)^2)) <= 1e-3 * spread + 1e-5 * abs(colMeans(saved))) %in% TRUE
}

find_polynomial <- function(sources, targets) {
  if (!all(is.finite(sources), is.finite(targets))) return(NULL)
  for (degree in 1:2) {
    if (choose(ncol(sources) + degree - 1, degree) > nrow(sources) - 10) break
    terms <- monomials(sources, degree)
    weights <- qr.coef(qr(terms), unname(targets))
    weights[is.na(weights)] <- 0
    is_exact <- all(reproduces(terms %*% weights, targets))
    if (is_exact) return(list(degree = degree, weights = weights))
  }
  NULL
}

monomials <- function(x, degree) {
  if (degree == 1) return(x)
  pairs <- which(lower.tri(diag(ncol(x)), diag = TRUE), arr.ind = TRUE)
  x[, pairs[, 1], drop = FALSE] * x[, pairs[, 2], drop = FALSE]
}
