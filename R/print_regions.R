# The table of a fit's regions, and what a report needs of their design points.

#' @rdname ais_regions
#' @export
print.ais_regions <- function(x, max_rows = 20, ...) {
  if (!is_whole_table(x)) return(NextMethod())
  max_rows <- as_row_limit(max_rows)
  noun <- attr(x, "noun") %||% "region"
  write_wrapped(paste0(
    nrow(x), " ", noun, if (nrow(x) > 1) "s", if (!is.null(attr(x, "event"))) " of ",
    attr(x, "event"), ", by share of the answer"
  ))
  is_rough <- if (is.null(x[["converged"]])) FALSE else !x$converged
  show <- function(cells, title = NULL) {
    if (!is.null(title)) writeLines(c("", title))
    cells <- cbind(mode = x[["mode"]], cells)
    rownames(cells) <- paste0(rownames(x), ifelse(is_rough, "*", ""))
    print_rows(cells, max_rows)
  }
  cells <- format_shares(x)
  if (!has_importance(x)) {
    shown <- telling_coordinates(x, most_columns)
    show(cbind(cells, format_points(x$point)[, shown, drop = FALSE]))
    hidden <- ncol(x$point) - length(shown)
    if (hidden > 0) write_wrapped(paste0("`point` has ", hidden, " more coordinate(s)."))
  } else {
    show(cbind(cells, "reliability index" = sprintf("%.3f", x$reliability_index)))
    title <- paste0("Design point", if (nrow(x) > 1) "s")
    if (ncol(x$point) <= most_columns) {
      show(format_points(x$point), title)
      show(format_percent(x$importance), "Importance factors")
    } else {
      show(format_leading_inputs(x), paste0(title, ": the inputs with the largest importance"))
    }
  }
  if (any(utils::head(is_rough, max_rows))) {
    write_wrapped(c("", paste(
      "* Only the best point that the run saw: no search converged on a design point there.",
      "See ?ais_regions."
    )))
  }
  invisible(x)
}

most_columns <- 6

# A mode of a system may hold 1e-20 of the answer, and then another all but that.
format_shares <- function(regions) {
  exponent <- display_exponent(log(regions$share))
  se <- regions$se / 10^exponent
  is_exact <- se > 0 & se < 1e-7
  cbind(
    share = format_to_error(regions$share / 10^exponent, ifelse(is_exact, 1e-7, se), exponent),
    "std. error" = ifelse(
      is_exact, format_from_log(log(regions$se)), format_to_error(se, se, exponent)
    )
  )
}

format_points <- function(points) {
  cells <- apply(points, 2, function(column) format(zapsmall(column, 4), digits = 4))
  matrix(cells, nrow(points), dimnames = list(NULL, colnames(points)))
}

format_percent <- function(share) ifelse(is.na(share), "NA", sprintf("%.1f%%", 100 * share))

# Of many inputs, each region has its own few that matter.
format_leading_inputs <- function(regions) {
  labels <- shorten(colnames(regions$point), 12)
  cells <- t(vapply(seq_len(nrow(regions)), function(k) {
    share <- regions$importance[k, ]
    top <- order(-round(share, 3))[1:3]
    values <- vapply(regions$point[k, top], format, "", digits = 4)
    text <- sprintf("%s = %s (%s)", labels[top], values, format_percent(share[top]))
    c(ifelse(is.na(share[top]) | share[top] < 5e-4, "", text), format_percent(sum(share[-top])))
  }, character(4)))
  colnames(cells) <- c("first", "second", "third", "others")
  cells[, c(TRUE, colSums(cells != "")[-1] > 0), drop = FALSE]
}
