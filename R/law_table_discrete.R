# Tabulates a discrete law of one coordinate. The fields are those of R/law_table.R.

most_atoms <- 1e6
# Up to this many values, a table holds all whose probability a double can. A longer one is trimmed.
ample_atoms <- 2e4

# A law on the whole numbers within `support`. `guides` are values in its bulk.
lattice_table <- function(log_mass, guides, support) {
  ends <- range(guides)
  if (diff(ends) > most_atoms) return(NULL)
  masses <- log_mass(seq(ends[1], ends[2]))
  is_open <- ends != support
  while (any(is_open) && length(masses) < most_atoms) {
    size <- max(64, length(masses) %/% 2)
    for (side in which(is_open)) {
      end <- clamp(ends[side] + c(-size, size)[side], support)
      more <- log_mass(seq(ends[side], end)[-1])
      masses <- if (side == 1) c(rev(more), masses) else c(masses, more)
      ends[side] <- end
      is_open[side] <- end != support[side] && max(more) > max(masses) + least_log_mass(masses)
    }
  }
  log_limit <- ifelse(is_open, masses[c(1, length(masses))] + log(length(masses)), -Inf)
  atom_table(seq(ends[1], ends[2]), masses, log_limit)
}

least_log_mass <- function(masses) if (length(masses) > 4 * ample_atoms) -80 else least_log_density

# `log_limit` is the log of the mass that is missing below and above `values`, or more.
atom_table <- function(values, log_mass, log_limit = c(-Inf, -Inf)) {
  if (!any(log_mass > -Inf)) return(NULL)
  log_total <- log_sum_of(log_mass)
  log_mass <- log_mass - log_total
  kept <- log_mass > least_log_density
  if (sum(kept) > ample_atoms) kept <- log_mass > -80
  is_low <- seq_along(kept) < which.max(log_mass)
  dropped <- c(log_sum_of(log_mass[!kept & is_low]), log_sum_of(log_mass[!kept & !is_low]))
  list(
    values = as.double(values[kept]), log_mass = log_mass[kept], log_total = log_total,
    log_limit = pmax(log_limit - log_total, dropped)
  )
}

log_sum_of <- function(logs) {
  top <- max(logs, -1e300)
  top + log(sum(exp(logs - top)))
}

is_atomic_table <- function(table) !is.null(table[["values"]])
