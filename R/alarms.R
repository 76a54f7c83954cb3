# Puts the core's alarms into words: what was seen, how bad it is, and what to do about it.

# An alarm is a `reason`, which may have a detail after a colon, and the `entry` that it concerns,
# or 0. Returns the `warnings`, one for each reason and named by it, and their worst `severity`.
explain_alarms <- function(alarms, diagnostics, job) {
  causes <- vapply(alarms, `[[`, "", "reason")
  entries <- vapply(alarms, `[[`, 0, "entry")
  labels <- entry_labels(job$problem)
  explained <- lapply(unique(causes), function(cause) {
    own <- sort(unique(entries[causes == cause & entries > 0]))
    subject <- if (length(own) && length(labels) > 1) {
      paste0(" for ", toString(labels[own], width = 60))
    }
    if (cause %in% c("heavy_tail", "outlier", "few_draws")) {
      explain_weights(cause, subject, own, diagnostics, job)
    } else {
      list(text = explain_fault(cause, subject, diagnostics, job), is_mild = FALSE)
    }
  })
  texts <- vapply(explained, `[[`, "", "text")
  reasons <- sub(":.*", "", unique(causes))
  is_mild <- vapply(explained, `[[`, NA, "is_mild")
  list(
    warnings = vapply(unique(reasons), function(r) paste(texts[reasons == r], collapse = " "), ""),
    severity = if (length(texts) == 0) "none" else if (all(is_mild)) "mild" else "severe"
  )
}

ample_draws <- 100

# The largest Pareto shape at which this many effective draws still put the estimate near the truth.
tolerable_shape <- function(ess) if (ess >= 1000) 0.8 else if (ess >= ample_draws) 0.7 else -Inf

explain_weights <- function(reason, subject, entries, diagnostics, job) {
  ess <- min(diagnostics$ess[entries])
  shape <- max(diagnostics$pareto_k[entries], -Inf, na.rm = TRUE)
  is_mild <- shape < tolerable_shape(ess)
  draws <- paste(format_count(signif(ess, 2)), "effective draws")
  seen <- switch(reason,
    heavy_tail = paste0(
      "The largest terms", subject, " have a heavy tail (Pareto k ", sprintf("%.2f", shape), ", ",
      draws, ")."
    ),
    outlier = paste0("One draw makes up most of the variance", subject, " (", draws, ")."),
    few_draws = paste0("There are only ", draws, subject, ".")
  )
  outlook <- if (is_mild) {
    "The estimate is probably close, but its error may be a few times the stated one."
  } else {
    "The estimate may be far off, and its standard error says little."
  }
  # A posterior's evidence is its last entry. If that is sound, so are the weights themselves.
  only_means <- job$problem$kind == "posterior" && !length(diagnostics$ess) %in% entries
  remedy <- if (only_means && ess >= ample_draws) {
    "Check that the posterior has a finite mean and variance there, or use its quantiles."
  } else if (is_mild && job$method$name == "auto") {
    "Confirm it with another `seed`, or raise `n`."
  } else {
    remedy_for_poor_fit(job)
  }
  list(text = paste(seen, outlook, remedy), is_mild = is_mild)
}

remedy_for_poor_fit <- function(job) {
  if (job$method$name != "auto") return("Try a wider proposal, or the default method.")
  switch(job$problem$kind,
    posterior = remedy_for_posterior(job$problem),
    probability = ,
    quantile = paste(
      "Raise `n`, use a score that rises steadily towards the event, or give a `proposal` with a",
      "part on each of its regions."
    ),
    integral = paste(
      "Check that the integral is finite. Then raise `n`, tighten the bounds, or remove a",
      "singularity by a change of variable."
    ),
    "Check that the answer is finite. Then raise `n`, or give a `proposal` where `f` is large."
  )
}

remedy_for_posterior <- function(problem) {
  lacking <- c(
    if (is.null(problem$fields$latent)) "its group effects as `latent`",
    if (is.null(problem$gradient)) "a `gradient`"
  )
  paste(c(
    if (NROW(problem$fields$start) < 50) {
      "Raise `n`, give an MCMC sample as `start`, or reparameterise."
    } else {
      "Raise `n`, or reparameterise."
    },
    if (!is.null(problem$fields$latent)) {
      "Check that the `latent` parameters are nearly normal given the others."
    },
    if (length(lacking)) {
      paste0("For a hierarchical model, give ais_model() ", paste(lacking, collapse = " and "), ".")
    }
  ), collapse = " ")
}

remedy_for_no_hits <- function(job) {
  if (job$method$name != "auto") return(remedy_for_poor_fit(job))
  switch(job$problem$kind,
    probability = "Check `threshold`, and use a score that rises towards the event.",
    expectation = paste(
      "Give a `proposal` near the region that counts. For an event, give ais_probability() a",
      "score in place of an indicator."
    ),
    "Tighten the bounds, or give a `proposal` near the region that counts."
  )
}

explain_fault <- function(cause, subject, diagnostics, job) {
  is_posterior <- job$problem$kind == "posterior"
  switch(cause,
    no_hits = paste0(
      "There were no hits", subject, ": every term was 0, so the estimate is not known to be 0. ",
      remedy_for_no_hits(job)
    ),
    disagreement = paste(
      "Parts of the run differ by", format(diagnostics$disagreement, digits = 2),
      "standard errors, so the stated error is too small.",
      if (job$method$name %in% c("auto", "none")) {
        "Check that the function does not change from call to call, or raise `n`."
      } else {
        "Raise `n`, or start closer to the target."
      }
    ),
    support = paste(
      "The proposal's support leaves out points where the function is not 0, so the estimate is",
      "biased. Mix it with the nominal law."
    ),
    undefined = paste0(
      "The function was NaN or Inf at far-out points that may matter", subject, ". Define it there."
    ),
    divergent = paste0(
      "Part of the answer", subject, " lies where numbers overflow, underflow or run out of ",
      "digits, so it is cut off by more than its error and may be infinite. Check that it is ",
      "finite. If so, move any singularity to 0, or change variables."
    ),
    quantile_outside = paste0(
      "The quantile lay outside the range that the warm-up expected",
      if (is_curve(job$problem)) subject, ". Raise `n`."
    ),
    unsettled = paste0(
      "The warm-up ended before the proposal had settled on the target", subject, ", so part of ",
      "the answer may be missing. ",
      if (is_posterior) remedy_for_posterior(job$problem) else "Raise `n`."
    ),
    "unsettled:levels" = paste0(
      "The budget did not reach to a proposal", subject, ", and those of the other levels lie far ",
      "off. Raise `n`, or ask for fewer levels."
    ),
    "unsettled:regions" = paste0(
      "The search was still finding new ", if (is_posterior) "modes" else "regions", subject,
      " when its budget ran out. The estimate leaves out any others: see ais_regions(). ",
      "Raise `n`, ",
      if (is_posterior) "or give a row of `start` near each." else "or give a `proposal` on each."
    ),
    "unsettled:narrow" = paste(
      "The score has a narrow peak, a jump or a hidden failure mode that so few runs cannot map,",
      "and the estimate may leave out a region there. Raise `n`, or give each mode its own column."
    ),
    "unsettled:funnel" = paste(
      "The target narrows like a funnel, as when a variance may be near 0, and the draws did not",
      "reach the end of its neck. The estimate leaves out the mass there. Raise `n`,",
      if (is_posterior) "give ais_model() the effects as `latent`,",
      "or write each effect as its scale times a standardised effect."
    ),
    "unsettled:latent" = paste(
      "The budget ran out before the latent parameters had been fitted wherever the others have",
      "mass, or they have more than one mode. The estimate may leave out a part.",
      if (is.null(job$problem$gradient)) "Give ais_model() a `gradient`, or raise" else "Raise",
      "`n`, and check that the posterior is proper."
    ),
    all_failed = paste(
      "The function failed at every final draw, so the estimate is `failed_value` alone. Run",
      "without it to see the function's own error."
    ),
    unfinished = "The run stopped during its warm-up. Call ais_continue() on the fit."
  )
}
