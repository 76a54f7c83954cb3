# Checks a model's gradient against differences of its density, in the working coordinates.
#
# One difference along a direction tests every coordinate at once, so a sound gradient costs a few
# evaluations in any dimension. A gradient is wrong only if no step bears it out, and the steps
# agree among themselves on something else. Rounding, noise and sharp bends then raise no alarm.

# Shares of the direction's length. The first serves nearly always.
difference_steps <- 10^-c(3, 1:2, 4:8)

# Loose enough for a gradient that is itself a difference, or comes from a solver.
gradient_tolerance <- 1e-3

# Returns the evaluations spent. Call it within with_own_stream().
check_gradient <- function(problem, near) {
  if (isTRUE(problem$first$probe$random)) return(0)
  problem$prior <- NULL
  spent <- 0
  counted <- function(evaluate) {
    function(w) {
      spent <<- spent + max(nrow(w), 2)
      suppressWarnings(evaluate(w))
    }
  }
  own_density <- counted(working_function(problem, "first"))
  # A point off the start may lie where the density fails. The run will judge that.
  density <- function(w) tryCatch(c(own_density(w)), convexis_error = function(e) NaN * w[, 1])
  gradient <- counted(working_function(problem, "gradient"))
  # The start itself is often 0 or a mode, where a wrong term vanishes.
  points <- rbind(near[2:3, , drop = FALSE], near[1, ] + 10 * (near[2, ] - near[3, ]))
  values <- apply(points, 1, function(point) density(t(point)))
  for (i in which(is.finite(values) & values > problem$fields$log_floor)) {
    point <- points[i, ]
    slope <- c(gradient(points[i, , drop = FALSE]))
    if (!all(is.finite(slope))) {
      j <- which(!is.finite(slope))[1]
      refuse_gradient(problem, point, j, paste("is", slope[j], "where the log density is finite"))
    }
    direction <- test_direction(point, slope, values[i], problem$fields, i)
    found <- find_fault(density, point, slope, direction)
    if (!is.null(found)) {
      refuse_gradient(problem, point, found$coordinate, paste0(
        "is ", format(slope[found$coordinate], digits = 5), ", but differences of the log ",
        "density give ", format(found$slope, digits = 5)
      ))
    }
  }
  spent
}

# Each coordinate moves the density about alike, as far as its size and its bounds allow, so that a
# steep one hides no other.
test_direction <- function(point, slope, value, box, number) {
  room <- pmin(point - box$lower, box$upper - point, pmax(abs(point), 1))
  uneven <- (sqrt(2 + 3 * number^2) * seq_along(point)^2) %% 1 - 0.5
  (uneven + ifelse(uneven < 0, -0.5, 0.5)) * pmin(room, max(1, 1e-6 * abs(value)) / abs(slope))
}

# NULL, or the worst `coordinate` and the `slope` that differences give it.
find_fault <- function(density, point, slope, direction) {
  whole <- dispute(density, point, slope, direction)
  if (is.null(whole)) return(NULL)
  moves <- diag(direction, length(point))
  each <- differences(density, point, slope, whole$step * moves)
  excess <- (abs(each$seen - each$claimed) - each$noise) / (abs(each$seen) + abs(each$claimed))
  for (j in utils::head(order(-round(excess, 2), -abs(each$seen - each$claimed)), 3)) {
    alone <- dispute(density, point, slope, moves[j, ])
    if (!is.null(alone)) return(list(coordinate = j, slope = alone$rate / direction[j]))
  }
  NULL
}

# For each row of `moves`: the change in the density from one side of the point to the other, as
# `seen` and as `claimed`, and the `noise` that rounding alone may add.
differences <- function(density, point, slope, moves) {
  above <- t(point + t(moves))
  below <- t(point - t(moves))
  values <- matrix(density(rbind(above, below)), ncol = 2)
  list(
    seen = values[, 1] - values[, 2], claimed = drop((above - below) %*% slope),
    noise = 16 * .Machine$double.eps * rowSums(abs(values))
  )
}

# NULL unless the slope along `direction` is wrong. Then the `step` that shows it best, and the
# `rate` of change there.
dispute <- function(density, point, slope, direction) {
  allowed <- gradient_tolerance * sqrt(sum((slope * direction)^2))
  at <- function(steps) {
    found <- differences(density, point, slope, outer(steps, direction))
    cbind(
      step = steps, rate = found$seen / (2 * steps),
      gap = (found$seen - found$claimed) / (2 * steps), noise = found$noise / (2 * steps)
    )
  }
  bears_out <- function(rows) {
    any(abs(rows[, "gap"]) <= allowed & rows[, "noise"] <= allowed, na.rm = TRUE)
  }
  rows <- at(difference_steps[1])
  if (bears_out(rows)) return(NULL)
  rows <- rbind(rows, at(difference_steps[-1]))
  if (bears_out(rows)) return(NULL)
  rows <- rows[order(-rows[, "step"]), ]
  doubt <- (abs(diff(rows[, "gap"])) + rows[-1, "noise"]) / abs(rows[-1, "gap"])
  best <- which.min(doubt)
  if (length(best) && doubt[best] < 0.02) as.list(rows[best + 1, ])
}

refuse_gradient <- function(problem, point, coordinate, fault) {
  view <- problem$view
  block <- Find(function(block) coordinate %in% block$working, view$blocks)
  seen <- as_seen(problem, t(point))[1, ]
  name <- names(seen)[if (is.null(view)) coordinate else view$kept[coordinate]]
  subject <- if (is.null(block)) {
    paste0("for `", name, "`: it ")
  } else {
    paste0(
      "for the ", block$kind, " parameters (", block$label, "): along the free coordinate of `",
      name, "` it "
    )
  }
  abort_at(paste0(
    "`gradient` is wrong ", subject, fault, ".",
    if (isTRUE(block$is_whole)) " Each of two mirrored entries has a derivative of its own.",
    if (isTRUE(problem$gradient$of_likelihood)) " With a `prior`, it is the likelihood's alone."
  ), seen)
}
