test_that("scaling f scales the estimate and its error", {
  bump <- function(x, by) by * exp(-rowSums((x - 1)^2))
  for (estimator in on_square[c("expectation", "integral", "mixture")]) {
    for (seed in 1:2) {
      fit <- estimator(bump, by = 1, n = 4000, seed = seed)
      for (by in c(2^-600, -8, 2^600)) {
        scaled <- estimator(bump, by = by, n = 4000, seed = seed)
        expect_lt(abs(scaled$estimate / by - fit$estimate), 0.1 * fit$se)
        expect_equal(scaled$se / abs(by) / fit$se, 1, tolerance = 0.1)
      }
    }
  }
})

test_that("a constant added to a log density moves only the evidence", {
  skewed <- function(x, shift) shift + rowSums(2 * x - exp(x))
  for (seed in 1:3) {
    fit <- unwarned(ais_posterior(skewed, c(0, 1), shift = 0, n = 4000, seed = seed))
    for (shift in c(-1e5, 1e3)) {
      moved <- unwarned(ais_posterior(skewed, c(0, 1), shift = shift, n = 4000, seed = seed))
      # Rounding may change the warm-up, and then the two are independent estimates.
      gaps <- c(moved$estimate - fit$estimate, moved$log_evidence - shift - fit$log_evidence)
      errors <- cbind(c(fit$se, fit$log_evidence_se), c(moved$se, moved$log_evidence_se))
      expect_lt(max(abs(gaps) / sqrt(rowSums(errors^2))), 4.5)
      expect_lt(max(abs(log(errors[, 1] / errors[, 2]))), log(3))
    }
    fixed <- lapply(c(0, -1e5), function(shift) {
      ais_posterior(skewed, 0, shift, proposal = law_t(3), method = adapt_none(), seed = seed)
    })
    expect_equal(fixed[[2]][c("estimate", "se")], fixed[[1]][c("estimate", "se")])
    expect_equal(fixed[[2]]$log_evidence + 1e5, fixed[[1]]$log_evidence, tolerance = 1e-6)
  }
})

test_that("permuting components permutes their weights", {
  withr::local_seed(1)
  components <- lapply(c(-3, -1.5, 2, 4), law_normal, sd = 0.8)
  weights <- function(order, seed) {
    ais_mixture(function(x) x^4, law_normal(), components[order],
      control_variates = FALSE, n = 12000, pilot = 1e4, seed = seed
    )$weights[c(order(order), 5)]
  }
  # The pilot's draws change with the order, so the weights agree within their scatter over seeds.
  given <- sapply(1:20, weights, order = 1:4)
  permuted <- sapply(21:40, function(seed) weights(sample(4), seed))
  error <- sqrt(2 * apply(given, 1, var) / 20)
  expect_lt(max(abs(rowMeans(permuted) - rowMeans(given)) / (error + 1e-5)), 4.5)
  expect_lt(max(abs(permuted - rowMeans(given))), 0.02)
})

test_that("negating the score and the threshold swaps the tails", {
  upper <- ais_probability(plane, square_law, 3, n = 3000, seed = 1)
  negated <- function(x) -plane(x)
  lower <- ais_probability(negated, square_law, -3, lower_tail = TRUE, n = 3000, seed = 1)
  expect_identical(lower[c("estimate", "se")], upper[c("estimate", "se")])
})

test_that("one thread and two give the same bits", {
  for (name in names(short_runs)) {
    for (points in c("independent", if (name != "published") "sobol")) {
      fits <- lapply(1:2, function(threads) {
        control <- list(threads = threads, points = points, block_size = 100)
        unwarned(short_runs[[name]](plane, control = control))
      })
      expect_same_fit(fits[[1]], fits[[2]])
    }
  }
})

test_that("every kernel level gives the same answer", {
  skip_without_processes()
  levels <- c("baseline", if (core_kernel_level() == "neon") "neon" else c("avx2", "avx512"))
  results <- lapply(levels, function(level) {
    in_new_process(env = c(CONVEXIS_KERNELS = level), list(
      level = convexis:::core_kernel_level(),
      fixed = short_runs$fixed(plane), mixture = short_runs$mixture(plane),
      default = short_runs$default(plane)
    ))
  })
  # A processor runs the best level that it has, up to the one that was asked for.
  best <- match(core_kernel_level(), levels)
  expect_identical(vapply(results, `[[`, "", "level")[seq_len(best)], levels[seq_len(best)])
  for (result in results) {
    expect_equal(result$fixed$estimate, results[[1]]$fixed$estimate, tolerance = 1e-10)
    expect_near(result$mixture, 0.5)
    expect_near(result$default, pnorm(-3.5 / sqrt(2)))
  }
})
