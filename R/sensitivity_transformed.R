# A transformed law's parameters are those of the law before the transform. A fit keeps only the
# points after it, but the default method's draws can be made again from their seed.

# The `law` with each transformed factor replaced by its base, and the sample's points `x` under it.
# If they cannot be had, the law and the points as they are.
before_transforms <- function(law, sample, fit) {
  given <- list(law = law, x = sample$x)
  base <- without_transforms(law, colnames(sample$x))
  stage <- fit$state$core$method$production$stage
  if (!base$has_changed || !identical(stage$space$type, "standard")) return(given)
  job <- fit$state$job
  live <- with_globals(list(problem = job$problem, stage = stage), job)
  rows <- seq_len(nrow(sample$x))
  units <- ceiling(length(rows) / stage$size)
  again <- from_core(core_redraw(bind_problem(live$problem, Inf), live$stage, units))
  if (!agree(again$x[rows, , drop = FALSE], unname(sample$x), 1e-6)) return(given)
  x <- from_core(core_transport_points(base$law, again$u[rows, , drop = FALSE]))
  colnames(x) <- make.unique(base$labels)
  list(law = base$law, x = x)
}

without_transforms <- function(law, labels) {
  if (law$family == "transformed") {
    base <- without_transforms(law$base, complete_names(law$base$coordinates, law$base$dim, "z"))
    return(replace(base, "has_changed", TRUE))
  }
  if (law$family != "product") return(list(law = law, labels = labels, has_changed = FALSE))
  factor_of <- rep(seq_along(law$laws), vapply(law$laws, `[[`, 0, "dim"))
  parts <- unname(Map(without_transforms, law$laws, split(labels, factor_of)))
  list(
    law = law_product(lapply(parts, `[[`, "law")), labels = unlist(lapply(parts, `[[`, "labels")),
    has_changed = any(vapply(parts, `[[`, NA, "has_changed"))
  )
}
