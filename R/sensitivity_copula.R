# The scores of a copula's law. Its log density is that of the normal or t law at the point y with
# the same ranks as x, less those of that law's margins, plus those of the marginals at x.

copula_scores <- function(law, x, share) {
  given <- law$given
  if (is.null(given)) return(list(unknown_parameters(law, "The law is a fitted proposal.")))
  df <- given$df
  marginals <- law$laws[law$index]
  labels <- paste0("x", seq_len(law$dim))
  cor_at <- function(cor = given$cor, df = given$df) {
    copula_correlation(cor, given$type, df, law$laws, law$index, labels)
  }
  z <- matrix(0, nrow(x), law$dim)
  for (j in seq_len(law$dim)) z[, j] <- core_transport(marginals[[j]], x[, j], TRUE)
  y <- t_of_normal(z, df)
  form <- elliptical_form(y, law$base[["cov"]] %||% law$base$shape, df)
  by_y <- (if (df == Inf) y else (df + 1) * y / (df + y^2)) - form$pull
  by_pearson <- if (given$type == "pearson") pearson_effects(law, form)

  own <- Map(function(marginal, j) {
    lapply(marginal_parameters(marginal), function(own) {
      new_parameter(j, own$name, own$value, function() {
        nudge <- nudge_marginal(marginal, own, x[, j], share)
        moved <- lapply(lapply(nudge$laws, core_transport, x[, j], TRUE), t_of_normal, df)
        change <- by_y[, j] * (moved[[2]] - moved[[1]])
        if (!is.null(by_pearson)) change <- change + by_pearson(j, nudge$laws)
        marginal_score(marginal, nudge, x[, j]) + change / (2 * nudge$step)
      })
    })
  }, marginals, seq_along(marginals))
  rates <- function() {
    central_difference(function(by) cor_at(given$cor + by * (1 - diag(law$dim))), 0, 1e-6)
  }
  by_df <- new_parameter(seq_len(law$dim), "copula df", df, function() {
    central_difference(at = df, function(df) {
      y <- t_of_normal(z, df)
      elliptical_form(y, cor_at(df = df), df)$log_density - rowSums(stats::dt(y, df, log = TRUE))
    })
  })
  cors <- correlation_scores(given$cor, form, rates)
  c(unlist(own, recursive = FALSE), cors, if (df < Inf) list(by_df))
}

# To hold Pearson's correlations, the copula's own must change with a marginal. The function gives
# what that adds to the log density, as coordinate j goes from one of two laws to the other.
pearson_effects <- function(law, form) {
  rule <- hermite_rule(law$given$df)
  series <- lapply(law$laws, hermite_series, "A marginal", rule)
  function(j, laws) {
    others <- seq_len(law$dim)[-j]
    names <- matrix(paste0("x", c(rep(j, length(others)), others)), ncol = 2)
    own <- lapply(laws, function(moved) {
      first <- hermite_series(moved, "A marginal", rule)
      matched_correlations(first, series, law$index[others], law$given$cor[j, others], names)
    })
    Reduce(`+`, Map(function(k, change) change * form$by_cor(j, k), others, own[[2]] - own[[1]]), 0)
  }
}
