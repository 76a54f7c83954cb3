# Benchmarks of structural reliability, credit and insurance. They have the form set out in
# problems.R, which they need, and a `source` as well. One that begins with "after" is a variant, so
# its paper's value does not apply. A limit state g that fails at g <= 0 appears as the score -g.
#
# No truth was computed with this package. The comment on each problem names the way:
#
# exact  a closed form, or quadrature of one
# lines  root finding along 5,000 or more parallel lines, at four angles
# rqmc   one variable integrated exactly, and the rest by scrambled Sobol rules
# grid   convolution, a backward recursion, or quadrature in two dimensions
# union  importance sampling from the mixture of the elementary events (Au and Beck 2001)

# nolint start: object_usage_linter. It cannot see names from other sourced files.
risk_event <- function(fn, nominal, truth, truth_se = 0, threshold = 0, source) {
  list(
    kind = "probability", fn = fn, nominal = nominal, threshold = threshold, truth = truth,
    truth_se = truth_se, source = source
  )
}

tno_challenge <- function(id) {
  paste("TNO black-box reliability challenge (Rozsas and Slobbe 2019),", id)
}

# A primary and a secondary oscillator under white noise: the peak force in the secondary spring,
# less its capacity. The columns are two masses, two stiffnesses, two damping ratios, the noise's
# intensity and the capacity.
spring_overload <- function(x) {
  primary <- sqrt(x[, 3] / x[, 1])
  secondary <- sqrt(x[, 4] / x[, 2])
  frequency <- (primary + secondary) / 2
  damping <- (x[, 5] + x[, 6]) / 2
  detuning <- (primary - secondary) / frequency
  coupling <- damping * x[, 6] /
    (x[, 5] * x[, 6] * (4 * damping^2 + detuning^2) + x[, 2] / x[, 1] * damping^2)
  variance <- pi * x[, 7] / (4 * x[, 6] * secondary^3) * coupling *
    (x[, 5] * primary^3 + x[, 6] * secondary^3) * primary / (4 * damping * frequency^4)
  3 * x[, 4] * sqrt(variance) - x[, 8]
}

# An undamped oscillator under a rectangular pulse: its peak displacement, less three times that at
# which it yields. The columns are the mass, two stiffnesses, the yield displacement, and the
# pulse's length and force.
pulse_overshoot <- function(x) {
  stiffness <- x[, 2] + x[, 3]
  abs(2 * x[, 6] / stiffness * sin(sqrt(stiffness / x[, 1]) * x[, 5] / 2)) - 3 * x[, 4]
}

# By virtual work. The columns are the moduli and areas of the chords and diagonals, and six loads.
truss_deflection <- function(x) {
  loads <- x[, 5:10, drop = FALSE]
  drop(loads %*% c(36, 100, 140, 140, 100, 36)) / (x[, 1] * x[, 3]) +
    drop(loads %*% c(2, 6, 10, 10, 6, 2)) * sqrt(2) / (x[, 2] * x[, 4])
}

# An oscillator of 1 Hz with 2% damping, under white noise of unit spectral density.
peak_response <- function(x, step = 0.05) {
  decay <- exp(-0.02 * 2 * pi * step)
  frequency <- 2 * pi * sqrt(1 - 0.02^2)
  gain <- sqrt(2 * pi * step) * decay * sin(frequency * step) / frequency
  feedback <- 2 * decay * cos(frequency * step)
  now <- before <- peak <- 0
  for (j in seq_len(ncol(x))) {
    after <- feedback * now - decay^2 * before + gain * x[, j]
    before <- now
    now <- after
    peak <- pmax(peak, abs(now))
  }
  peak
}

# 100 obligors of five sizes. The columns are ten common factors, and then each obligor's own.
factor_model_loss <- function() {
  obligor <- 1:100
  loadings <- (outer(sqrt(c(2, 3, 5, 7, 11, 13, 17, 19, 23, 29)), obligor) %% 1) / sqrt(10)
  own <- sqrt(1 - colSums(loadings^2))
  barrier <- qnorm(0.01 * (1 + sin(16 * pi * obligor / 100)), lower.tail = FALSE)
  exposure <- ceiling(obligor / 20)^2
  function(x) {
    common <- x[, 1:10, drop = FALSE] %*% loadings
    loss <- 0
    for (i in obligor) {
      loss <- loss + exposure[i] * (common[, i] + own[i] * x[, 10 + i] > barrier[i])
    }
    loss
  }
}

highest_partial_sum <- function(steps) {
  level <- highest <- steps[, 1]
  for (j in seq_len(ncol(steps))[-1]) {
    level <- level + steps[, j]
    highest <- pmax(highest, level)
  }
  highest
}

risk_problems <- list(
  rp8 = risk_event( # rqmc
    function(x) drop(x %*% c(-1, -2, -2, -1, 5, 5)),
    law_moments("lognormal", c(120, 120, 120, 120, 50, 40), cv = rep(c(0.1, 0.2), c(4, 2))),
    truth = 7.8979395e-4, truth_se = 9.2e-9, source = tno_challenge("RP8")
  ),
  rp22 = risk_event( # lines
    function(x) (x[, 1] + x[, 2]) / sqrt(2) - 0.1 * (x[, 1] - x[, 2])^2 - 2.5,
    iid_normal(2),
    truth = 4.2072898e-3, truth_se = 5.4e-8, source = tno_challenge("RP22")
  ),
  rp28 = risk_event( # exact
    function(x) 146.14 - x[, 1] * x[, 2],
    law_normal(c(78064, 0.0104), c(11710, 0.00156)),
    truth = 1.4532947e-7, source = tno_challenge("RP28")
  ),
  rp53 = risk_event( # lines
    function(x) (x[, 1]^2 + 4) * (x[, 2] - 1) / 20 - sin(2.5 * x[, 1]) - 2,
    law_normal(c(1.5, 2.5), 1),
    truth = 0.031320176, truth_se = 3.5e-7, source = tno_challenge("RP53")
  ),
  rp55 = risk_event( # exact
    function(x) {
      gap <- abs(x[, 1] - x[, 2])
      pmax(gap / sqrt(2) - 0.6 * gap^4 - 0.2, gap + 2.2 - 5 / sqrt(2))
    },
    law_uniform(c(-1, -1), 1),
    truth = 0.56001443, source = tno_challenge("RP55")
  ),
  rp63 = risk_event( # exact
    function(x) x[, 1] + 4.5 - rowSums(x[, -1, drop = FALSE]^2) / 10,
    iid_normal(100),
    truth = 3.7694361e-4, source = tno_challenge("RP63")
  ),
  rp77 = risk_event( # exact
    function(x) ifelse(x[, 3] <= 5, x[, 2] + x[, 3] - x[, 1], x[, 2] - x[, 3]),
    law_normal(c(10, 0, 4), c(0.5, 1, 1)),
    truth = 2.690844e-7, source = tno_challenge("RP77")
  ),
  rp110 = risk_event( # exact
    function(x) {
      first <- ifelse(x[, 1] <= 3.5, x[, 1] / 10 - 0.85, x[, 1] - 4)
      pmax(first, ifelse(x[, 2] <= 2, x[, 2] - 2.3, x[, 2] / 10 - 0.5))
    },
    iid_normal(2),
    truth = 3.1957884e-5, source = tno_challenge("RP110")
  ),
  four_branch = risk_event( # lines; the same event as four_branches in problems.R
    function(x) {
      gap <- abs(x[, 1] - x[, 2])
      pmax(abs(x[, 1] + x[, 2]) / sqrt(2) - gap^2 / 10 - 3, gap - 7 / sqrt(2))
    },
    iid_normal(2),
    truth = 2.2227973e-3, truth_se = 1.1e-8, source = "Waarts (2000)"
  ),
  rastrigin = risk_event( # lines
    function(x) rowSums(x^2 - 5 * cos(2 * pi * x)) - 10,
    iid_normal(2),
    truth = 0.072976216, truth_se = 4.5e-6, source = "Echard, Gayton and Lemaire (2011)"
  ),
  damped_oscillator_rare = risk_event( # rqmc
    spring_overload,
    law_moments("lognormal", c(1.5, 0.01, 1, 0.01, 0.05, 0.02, 100, 27.5),
      cv = c(0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1)
    ),
    truth = 3.7856824e-7, truth_se = 3.6e-10, source = "Dubourg, Sudret and Deheeger (2013)"
  ),
  nonlinear_oscillator = risk_event( # rqmc
    pulse_overshoot,
    law_normal(c(1, 1, 0.1, 0.5, 1, 1), c(0.05, 0.1, 0.01, 0.05, 0.2, 0.2)),
    truth = 0.028595707, truth_se = 8e-8, source = "Echard, Gayton and Lemaire (2011)"
  ),
  truss_23 = risk_event( # rqmc
    truss_deflection,
    law_product(
      law_moments("lognormal", c(2.1e11, 2.1e11, 2e-3, 1e-3), cv = 0.1),
      law_moments("gumbel", rep(5e4, 6), sd = 7500)
    ),
    threshold = 0.14, truth = 3.3341609e-5, truth_se = 7.9e-10,
    source = "Lee and Kwak (2006); Blatman and Sudret (2008)"
  ),
  first_passage_200 = risk_event( # union
    peak_response, iid_normal(200),
    threshold = 2.6, truth = 2.3970092e-5, truth_se = 2.4e-8, source = "after Au and Beck (2001)"
  ),
  credit_10_factors = risk_event( # rqmc over the factors, with the loss's exact law given them
    factor_model_loss(), iid_normal(110),
    threshold = 300, truth = 1.2537748e-4, truth_se = 8.7e-9,
    source = "after Glasserman and Li (2005)"
  ),
  credit_t_copula = risk_event( # grid; a shock, a factor, and 250 obligors
    function(x) {
      own <- 3 * sqrt(1 - 0.25^2) * x[, -(1:2), drop = FALSE]
      rowSums(0.25 * x[, 2] + own > sqrt(250 * x[, 1]) / 2)
    },
    law_product(law_gamma(6, 6), iid_normal(251)),
    threshold = 63, truth = 1.0701193e-5, source = "Bassamboo, Juneja and Zeevi (2008)"
  ),
  weibull_sum_10 = risk_event( # rqmc, with the largest term integrated exactly
    rowSums, law_weibull(rep(0.5, 10)),
    threshold = 200, truth = 1.7466808e-5, truth_se = 2.9e-9,
    source = "after Asmussen and Kroese (2006)"
  ),
  k_out_of_n = risk_event( # exact; the fifth largest of 20 loads
    function(x) matrix(x[order(row(x), -x)], ncol = nrow(x))[5, ],
    iid_normal(20),
    threshold = 2.5, truth = pbinom(4, 20, pnorm(-2.5), lower.tail = FALSE),
    source = "a binomial tail"
  ),
  ruin_lundberg_50 = risk_event( # grid; 50 claims, and then the premiums earned before each
    function(x) highest_partial_sum(x[, 1:50, drop = FALSE] - x[, 51:100, drop = FALSE]),
    law_exponential(rep(c(1, 1 / 1.5), each = 50)),
    threshold = 30, truth = 1.1613257e-5, truth_se = 5.4e-10,
    source = "the Cramer-Lundberg model (Asmussen and Albrecher 2010)"
  ),
  down_and_in_call = list( # grid; spot 95, barrier 85, strike 96, and 50 dates in a quarter
    kind = "expectation", nominal = iid_normal(50),
    fn = function(x) {
      steps <- (0.05 - 0.15^2 / 2) * 0.005 + 0.15 * sqrt(0.005) * x
      knocked_in <- highest_partial_sum(-steps) >= log(95 / 85)
      exp(-0.0125) * pmax(95 * exp(rowSums(steps)) - 96, 0) * knocked_in
    },
    truth = 1.1168178e-3, truth_se = 6.3e-9, source = "after Boyle, Broadie and Glasserman (1997)"
  ),
  bridge_network = risk_event( # rqmc; the shortest path
    function(x) {
      pmin(x[, 1] + pmin(x[, 4], x[, 3] + x[, 5]), x[, 2] + pmin(x[, 5], x[, 3] + x[, 4]))
    },
    law_exponential(1 / c(0.25, 0.4, 0.1, 0.3, 0.2)),
    threshold = 2, truth = 1.3424464e-5, truth_se = 3.2e-10,
    source = "de Boer, Kroese, Mannor and Rubinstein (2005)"
  ),
  masked_subsystem = risk_event( # exact; a parallel subsystem and a member, in different units
    function(x) {
      subsystem <- 1000 * (pmin(x[, 1], x[, 2], x[, 3], x[, 4]) - 1.6)
      pmax(subsystem, rowSums(x[, 5:20, drop = FALSE]) / 4 - 4.5)
    },
    iid_normal(20),
    truth = 1 - pnorm(4.5) * (1 - pnorm(-1.6)^4), source = "constructed, not from the literature"
  )
)
# nolint end
