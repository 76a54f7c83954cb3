# Tabulates a continuous law of one coordinate for the core (src/core/laws/tabulated.h).
#
# The table comes from the density alone, integrated inwards from both ends. A density keeps its
# digits far into a tail, where a distribution or quantile function often has none left.

# The table ends where the log density has fallen by this much, 50 standard deviations out.
table_depth <- 1250
# A density without a `log` argument loses digits below exp() of this.
least_log_density <- -690

# `log_density` takes a vector, and need not be normalised. `guides` are points spread over the
# bulk. Beside what the core reads, the table has the `log_total` of the density, and `log_limit`:
# for each tail, the log of the probability down to which it is accurate. NULL if there is no mass.
continuous_table <- function(log_density, guides, support) {
  link <- link_for(guides, support)
  range <- usable_range(link)
  height <- function(t) {
    points <- core_link_points(link, t)
    log_density(points[, 1]) + points[, 2]
  }
  knots <- clamp(core_link_positions(link, guides[is.finite(guides)]), range)
  knots <- sort(unique(c(knots, clamp(c(-1, 1) * link$width, range))))
  heights <- height(knots)
  if (!any(heights > -Inf)) return(NULL)
  top <- max(heights)
  knots <- knots[do.call(seq, as.list(range(which(heights > max(top - table_depth, -Inf)))))]
  tails <- lapply(1:2, function(side) walk_tail(height, link, range(knots)[side], side, top))
  ends <- c(tails[[1]]$end, tails[[2]]$end)
  if (!(ends[1] < ends[2])) return(NULL)
  knots <- sort(unique(c(clamp(knots, ends), tails[[1]]$knots, tails[[2]]$knots)))
  extended <- function(t) {
    values <- numeric(length(t))
    inside <- t >= ends[1] & t <= ends[2]
    values[inside] <- height(t[inside])
    for (side in 1:2) {
      beyond <- if (side == 1) t < ends[1] else t > ends[2]
      values[beyond] <- tails[[side]]$height - tails[[side]]$decay * abs(t[beyond] - ends[side])
    }
    values
  }
  log_beyond <- extended(range(knots)) - log(c(tails[[1]]$decay, tails[[2]]$decay))
  cells <- refine_cells(extended, knots, log_beyond, function(t) rounding_of(link, clamp(t, ends)))
  finish_table(cells, link, ifelse(c(tails[[1]]$is_sure, tails[[2]]$is_sure), c(-Inf, Inf), ends))
}

# See src/core/laws/link.h. `width` is about the bulk's, in t.
link_for <- function(guides, support) {
  margin <- pmax(1e-290, 1e-12 * ifelse(is.finite(support), abs(support), 0))
  inner <- unique(guides[guides > support[1] + margin[1] & guides < support[2] - margin[2]])
  inner <- sort(inner[abs(inner) < 1e290])
  if (length(inner) < 2) abort("The law is too narrow, or too wide, for the digits of a double.")
  middle <- ceiling(length(inner) / 2)
  link <- list(
    lower = support[1], upper = support[2], centre = inner[middle],
    scale = inner[min(middle + 3, length(inner))] - inner[middle]
  )
  link$width <- core_link_positions(link, link$centre + link$scale)
  link
}

# The t within which x is far from overflow, and has eight digits of its distance from a bound. A
# law that is narrow beside its bound makes do with fewer.
usable_range <- function(link) {
  bounds <- c(link$lower, link$upper)
  width <- abs(link$centre - bounds)
  margin <- pmin(1e-8 * abs(bounds), pmax(1e-6 * width, 1e-13 * abs(bounds)))
  margin <- pmin(pmax(margin, 1e-300), 1e-3 * width)
  far <- c(-1, 1) * min(1e300, 1e300 * link$scale) + link$centre
  core_link_positions(link, ifelse(is.finite(bounds), bounds + c(1, -1) * margin, far))
}

# How far t must move for x to change by a rounding error.
rounding_of <- function(link, t) {
  points <- core_link_points(link, t)
  exp(log(.Machine$double.eps) + log(abs(points[, 1])) - points[, 2])
}

# Follows the lower (1) or upper (2) tail from `start` to its `end`, where the density is negligible
# or can no longer be computed. From there its log goes on straight, from `height` at the rate
# `decay`, which is a power law in x. That `is_sure` if the log had become straight already.
walk_tail <- function(height, link, start, side, top) {
  way <- c(-1, 1)[side]
  limit <- usable_range(link)[side]
  step <- min(link$width / 4, 0.25)
  steps <- step * (1.15^(0:ceiling(log1p(abs(limit - start) / step) / log(1.15))) - 1)
  knots <- c(start + way * steps[steps < abs(limit - start)], limit)
  end <- last_where(function(t) height(t) > top - table_depth, knots)
  log_density <- function(t) height(t) - core_link_points(link, t)[, 2]
  is_deep <- height(end) < top - 0.9 * table_depth
  if (!is_deep && abs(log_density(end) - least_log_density + 30) < 30) {
    is_precise <- function(t) log_density(t) > least_log_density
    if (is_precise(start)) end <- last_where(is_precise, c(knots[way * knots < way * end], end))
  }
  span <- min(1, max(abs(end), step) / 20)
  heights <- height(end - way * span * 0:2)
  decays <- diff(heights) / span
  # Beside a bound, all that is at stake lies within rounding of that bound.
  slack <- if (end == limit && is.finite(c(link$lower, link$upper)[side])) 1e-3 else 1e-6
  is_falling <- is.finite(decays[1]) && decays[1] > 1e-8
  is_sure <- is_falling && !is_deep && isTRUE(abs(diff(decays)) < slack * decays[1])
  decay <- if (is_falling) decays[1] else 1e10 / span
  room <- if (is_sure) heights[1] - top + table_depth else 0
  falls <- if (room > 1) room * 1.3^(-25:0)
  list(
    knots = c(knots[way * knots < way * end], end, end + way * falls / decay), end = end,
    height = heights[1], decay = decay, is_sure = is_sure
  )
}

# The last point at which `holds`, on the way through `points`. The first is the fallback.
last_where <- function(holds, points, rounds = 3) {
  for (round in 0:rounds) {
    last <- max(1, which(holds(points)))
    if (last == length(points) || round == rounds) return(points[last])
    points <- points[last] + (points[last + 1] - points[last]) * (0:32) / 32
  }
}

# `sure` holds the values of t beyond which the density was not known.
finish_table <- function(cells, link, sure) {
  u <- cells$u
  slope <- exp(stats::dnorm(u, log = TRUE) - cells$height + cells$log_total)
  doubts <- c(cells$doubts, u[match(sure, cells$t, 0)])
  limit <- c(max(-Inf, doubts[doubts < 0]), min(Inf, doubts[doubts >= 0]))
  log_limit <- stats::pnorm(-abs(limit), log.p = TRUE)
  # A tail that is wrong would give wrong answers, and one that is absent gives no hits.
  reach <- ifelse(log_limit < log(1e-12), limit, c(-Inf, Inf))
  kept <- u >= reach[1] & u <= reach[2]
  list(
    link = link[c("lower", "upper", "centre", "scale")], u = u[kept], t = cells$t[kept],
    slope = clamp(slope[kept], c(1e-300, 1e100)), reach = reach, log_total = cells$log_total,
    log_limit = log_limit
  )
}

# The ends of a density's support, by looking outwards from `guides` for where it stays 0.
find_support <- function(log_density, guides) {
  vapply(c(-1, 1), function(way) {
    start <- way * max(way * guides[log_density(guides) > -Inf], way * stats::median(guides))
    step <- max(stats::IQR(guides) / 8, 1e-300)
    points <- c(start, start + way * step * 2^(0:1000), if (way * start < 0) c(-1, 1) * 1e-300)
    points <- way * sort(way * points[abs(points) < 1e300 & way * points >= way * start])
    edge <- last_where(function(x) log_density(x) > -Inf, points, rounds = 13)
    has_underflowed <- log_density(edge) < least_log_density
    is_positive <- way * edge <= 1e-300 && log_density(way * 1e-300) == -Inf
    if (is_positive && (has_underflowed || abs(edge) <= 1e-300)) return(0)
    if (has_underflowed || abs(edge) > 1e100) return(way * Inf)
    if (abs(signif(edge, 12) - edge) < 1e-15 * abs(edge)) signif(edge, 12) else edge
  }, 0)
}

# A law of independent coordinates. Coordinate j has table `index[j]`, and the source beside it says
# where that came from: see R/law_marginals.R.
tabulated_law <- function(tables, sources, index, label, coordinates = NULL) {
  check_limit(sum(unlist(lapply(tables, lengths))), "numbers", "This law")
  fields <- list(tables = tables, index = as.double(index), label = label, sources = sources)
  new_law("tabulated", length(index), fields, coordinates)
}

# Says so if a table stops short of the tails that a run may ask about.
report_limits <- function(tables, subject) {
  limits <- do.call(pmax, lapply(tables, `[[`, "log_limit"))
  short <- limits > log(1e-100)
  if (!any(short)) return(invisible())
  size <- format_from_log(max(limits), 1)
  tails <- c("lower tail", "upper tail", "tails")[sum(1:2 * short)]
  text <- paste0(
    subject, " can be followed into its ", tails, " only as far as a probability of about ", size,
    ". An answer that rests on rarer values will be wrong, or have no hits."
  )
  if (max(limits) < log(1e-12)) message(text) else warning(text, call. = FALSE)
}
