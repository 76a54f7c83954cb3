# The table of a distribution that is given by its d, p and q functions. Its `source` holds those,
# its `name`, its numeric `parameters`, and the arguments that are passed `whole`.

table_from_functions <- function(source) {
  quantile <- source_function(source, "q")
  bulk <- quantile(stats::pnorm(seq(-2.53, 2.5, by = 0.25)), must_work = TRUE)
  guides <- c(bulk, quantile(stats::pnorm(outer(c(-1, 1), seq(2.75, 7, by = 0.25)))))
  guides <- sort(unique(guides[is.finite(guides)]))
  log_density <- source_log_density(source, must_work_at = bulk[11])
  support <- quantile(c(0, 1))
  is_lattice <- all(bulk == round(bulk))
  has_atoms <- is_lattice || anyDuplicated(bulk) > 0
  table <- if (has_atoms) atoms_from_functions(log_density, quantile, bulk, guides, support)
  if (!has_unit_mass(table, 1e-8) && length(guides) > 2) {
    if (anyNA(support)) support[is.na(support)] <- find_support(log_density, guides)[is.na(support)]
    if (!(support[1] < support[2])) refuse_source(source, "`q` must rise with the probability.")
    spread <- continuous_table(log_density, guides, support)
    if (has_unit_mass(spread, 1e-4) || !has_atoms) table <- spread
  }
  if (!has_unit_mass(table, if (is_atomic_table(table)) 1e-8 else 1e-4)) {
    refuse_source(source, explain_mass(table, is_lattice && diff(range(guides)) > most_atoms))
  }
  check_distribution_function(source, table, guides)
  table
}

has_unit_mass <- function(table, tolerance) isTRUE(abs(table$log_total %||% NA) < tolerance)

refuse_source <- function(source, ...) {
  abort("No law can be made of ", source$name, format_values(source$parameters), ": ", ...)
}

explain_mass <- function(table, is_too_long) {
  paste(
    if (is_too_long) {
      "it has more than a million values that matter."
    } else {
      paste0(
        "its `d` has a total mass of ", format(exp(table$log_total %||% -Inf), digits = 6),
        ", not 1. Check that `d` is the density of `q`, with all its constants."
      )
    },
    "For a very long discrete law, or one with both point masses and a density, give its quantile",
    "function to law_transformed()."
  )
}

atoms_from_functions <- function(log_mass, quantile, bulk, guides, support) {
  support <- ifelse(is.na(support), c(-Inf, Inf), support)
  table <- if (all(guides == round(guides))) {
    lattice_table(log_mass, bulk, range(ceiling(support[1]), bulk, floor(support[2])))
  }
  if (has_unit_mass(table, 1e-8) || !anyDuplicated(bulk)) return(table)
  values <- c(quantile(stats::pnorm(seq(-8, 8, by = 1 / 1024))), support)
  values <- sort(unique(values[is.finite(values)]))
  atom_table(values, log_mass(values), ifelse(is.finite(support), -Inf, log(1e-15)))
}

# The user's function `letter` as one of a vector. It gives NaN where that fails, or with
# `must_work` an error. A function that was written for one value is called on each.
source_function <- function(source, letter, ...) {
  arguments <- c(source$parameters, source$whole, list(...))
  call <- function(x) {
    tryCatch(suppressWarnings(do.call(source[[letter]], c(list(x), arguments), quote = TRUE)),
      error = identity
    )
  }
  is_numbers <- function(x, n) length(x) == n && (is.numeric(x) || is.logical(x))
  function(x, must_work = FALSE) {
    values <- if (length(x)) call(c(x)) else numeric()
    if (!is_numbers(values, length(x))) {
      each <- lapply(x, call)
      if (must_work && inherits(each[[1]], "error")) {
        refuse_source(source, "its `", letter, "` failed: ", conditionMessage(each[[1]]))
      }
      values <- vapply(each, function(one) if (is_numbers(one, 1)) as.double(one) else NaN, 0)
    }
    if (must_work && (anyNA(values) || !any(is.finite(values)))) {
      refuse_source(source, "its `", letter, "` did not return numbers. Check the parameters.")
    }
    as.double(values)
  }
}

# Where the density has no value it counts as 0, and so does a pole.
source_log_density <- function(source, must_work_at = NULL) {
  has_log <- "log" %in% names(formals(args(source$d)))
  density <- if (has_log) source_function(source, "d", log = TRUE) else source_function(source, "d")
  if (!is.null(must_work_at)) {
    # Only a failure is at stake here, since the median may be a pole or lie in a gap.
    found <- tryCatch(density(must_work_at, must_work = TRUE), convexis_error = identity)
    if (inherits(found, "error") && is.na(density(must_work_at))) stop(found)
  }
  function(x) {
    values <- if (has_log) density(x) else log(pmax(density(x), 0))
    replace(values, is.na(values) | values == Inf, -Inf)
  }
}

# `p` may have lost its digits in the tails, but where it has them it must agree with the table.
check_distribution_function <- function(source, table, guides) {
  if (is_atomic_table(table)) {
    own <- c(0, cumsum(exp(table$log_mass)))[findInterval(guides, table$values) + 1]
  } else {
    ends <- core_link_points(table$link, usable_range(table$link))[, 1]
    guides <- guides[guides > ends[1] & guides < ends[2]]
    own <- stats::pnorm(core_transport(tabulated_law(list(table), NULL, 1, ""), guides, TRUE))
  }
  distribution <- source_function(source, "p")
  distribution(guides[ceiling(length(guides) / 2)], must_work = TRUE)
  given <- distribution(guides)
  excess <- abs(given - own) - 1e-3 * pmin(own, 1 - own) - 1e-6
  if (!any(excess > 0, na.rm = TRUE)) return(invisible())
  worst <- which.max(excess)
  refuse_source(
    source, "its `d` and `p` disagree. At ", format(guides[worst], digits = 6), ", `p` is ",
    format(given[worst], digits = 6), ", but `d` adds up to ", format(own[worst], digits = 6), "."
  )
}
