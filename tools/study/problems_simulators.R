# Stand-ins for slow simulators: problems of at most ten inputs, for budgets of tens to thousands of
# evaluations. They have the form set out in problems.R, and need it, problems_more.R and
# problems_risk.R. A `source` that begins with "after" is a variant, so its paper's value does not
# apply.
#
# No truth was computed with this package. The comment on each problem names the way:
#
# exact  a closed form, or quadrature of one
# lines  root finding along one input, in which the score is monotone, and that input's exact tail;
#        the others by importance sampling on randomly shifted Kronecker sequences
# qmc    the mean over randomly shifted Kronecker sequences
# grid   a product rule; truth_se bounds the change from a coarser one, and the rounding

# nolint start: object_usage_linter. It cannot see names from other sourced files.
made_event <- function(...) risk_event(..., source = "constructed")

# The mean of a vectorised function of one standard normal.
normal_mean <- function(f) {
  sum(vapply(-10:9, function(from) quadrature(function(z) f(z) * dnorm(z), from, from + 1), 0))
}

# The chance of any of some independent events.
any_of <- function(...) -expm1(sum(log1p(-c(...))))

# A reflection, which keeps the standard normal law and takes every feature off the axes.
reflected <- function(x) {
  mirror <- sqrt(seq_len(ncol(x)) + 1)
  x - 2 * outer(drop(x %*% mirror), mirror) / sum(mirror^2)
}

# The von Mises stress at the root of a tube, less its strength. The columns are the wall, the
# diameter, two arms, their two forces, the axial force, the torque and the strength.
tube_overstress <- function(x) {
  bore <- x[, 2] - 2 * x[, 1]
  area <- pi / 4 * (x[, 2]^2 - bore^2)
  inertia <- pi / 64 * (x[, 2]^4 - bore^4)
  angles <- c(5, 10) * pi / 180
  moment <- x[, 5] * x[, 3] * cos(angles[1]) + x[, 6] * x[, 4] * cos(angles[2])
  axial <- x[, 7] + x[, 5] * sin(angles[1]) + x[, 6] * sin(angles[2])
  direct <- axial / area + moment * x[, 2] / (2 * inertia)
  sqrt(direct^2 + 3 * (x[, 8] * x[, 2] / (4 * inertia))^2) - x[, 9]
}

# The columns are the radii of the hole and of its influence, the transmissivity and head of the
# upper aquifer and of the lower, the hole's length and its conductivity.
borehole_flow <- function(x) {
  reach <- log(x[, 2] / x[, 1])
  2 * pi * x[, 3] * (x[, 4] - x[, 6]) /
    (reach * (1 + x[, 3] / x[, 5]) + 2 * x[, 7] * x[, 3] / (x[, 1]^2 * x[, 8]))
}

# The largest excess of work over plastic resistance among the sway, beam and combined mechanisms.
# The columns are five plastic moments, a horizontal load and a vertical one.
frame_collapse <- function(x) {
  row_max(x %*% cbind(
    c(-1, -1, 0, -1, -1, 5, 0), c(0, -1, -2, -1, 0, 0, 5), c(-1, 0, -2, -2, -1, 5, 5)
  ))
}

# Cycles applied over cycles to failure, by Paris's law. The columns are the law's coefficient and
# exponent, the stress range, the first crack's depth and the cycles.
fatigue_damage <- function(x) {
  power <- 1 - x[, 2] / 2
  life <- (0.05^power - x[, 4]^power) / (power * x[, 1] * (1.12 * sqrt(pi) * x[, 3])^x[, 2])
  x[, 5] / life
}

# A shallow arch's deflection, which leaps when the load passes the limit point. The columns are the
# load, the stiffness and an imperfection.
arch_deflection <- function(x) {
  ratio <- x[, 1] * (1 + 2 * x[, 3]^2) / x[, 2]
  ifelse(ratio < 1, 0.3 * ratio + 0.1 * ratio^3, 2 + 0.2 * ratio)
}

# The second region is a spike of half-width 0.08, and holds 20% of the probability.
narrow_resonance <- function() {
  lift <- function(z) 0.1 * z + 1.4 / (1 + ((z + 1.8) / 0.08)^4)
  made_event(
    function(x) {
      z <- reflected(x)
      z[, 1] + lift(z[, 2])
    },
    iid_normal(2),
    threshold = 3, truth = normal_mean(function(z) pnorm(lift(z) - 3))
  )
}

# The second region is a thin parabolic tongue, and holds 24% of the probability.
narrow_tongue <- function() {
  broad <- function(z) 3.6 - 0.05 * z^2
  tongue <- function(z) 3.1 + 20 * (z - 0.7)^2
  made_event(
    function(x) {
      z <- reflected(x)
      pmax(z[, 1] - broad(z[, 2]), z[, 3] - tongue(z[, 4]))
    },
    iid_normal(5),
    truth = any_of(
      normal_mean(function(z) pnorm(-broad(z))), normal_mean(function(z) pnorm(-tongue(z)))
    )
  )
}

# The second region is a disc of radius 0.2, and holds 23% of the probability.
narrow_island <- function(centre = c(-2.2, 1.9), radius = 0.2) {
  edge <- function(z) 3 + 0.1 * (z - 0.5)^2
  made_event(
    function(x) {
      z <- reflected(x)
      pmax(z[, 1] - edge(z[, 2]), 3 * (radius - sqrt(colSums((t(z) - centre)^2))))
    },
    iid_normal(2),
    truth = normal_mean(function(z) pnorm(-edge(z))) + pchisq(radius^2, 2, ncp = sum(centre^2))
  )
}

# The second region is a slot of width 0.3, and holds 28% of the probability.
narrow_slot <- function() {
  edge <- function(z) 3.9 + 0.3 * tanh(z)
  made_event(
    function(x) {
      z <- reflected(x)
      pmax(z[, 5] - edge(z[, 1]), pmin(-z[, 2] - 3.4, 4 * (0.15 - abs(z[, 3] + 1))))
    },
    iid_normal(5),
    truth = any_of(
      normal_mean(function(z) pnorm(-edge(z))), pnorm(-3.4) * (pnorm(-0.85) - pnorm(-1.15))
    )
  )
}

# A plane, and a second mechanism of probability `other` that is independent of it or disjoint.
plane_and <- function(mechanism, d, depth, other, is_disjoint = FALSE) {
  made_event(
    function(x) {
      z <- reflected(x)
      pmax(z[, 1] - depth, mechanism(z))
    },
    iid_normal(d),
    truth = if (is_disjoint) pnorm(-depth) + other else any_of(pnorm(-depth), other)
  )
}

distance_to <- function(z, centre) sqrt(colSums((t(z) - centre)^2))

# The noise is a function of the point, as a solver's is. It turns so fast that its phase is uniform
# and independent of the smooth part.
noisy_solver <- function(amplitude = 0.05) {
  edge <- function(z) 3.3 + 0.4 * sin(z) - 0.04 * z^2
  given_phase <- function(phase) normal_mean(function(z) pnorm(amplitude * sin(phase) - edge(z)))
  made_event(
    function(x) {
      z <- reflected(x)
      z[, 1] - edge(z[, 2]) + amplitude * sin(1e6 * z[, 3] + 7e5 * z[, 4])
    },
    iid_normal(4),
    truth = mean(vapply(2 * pi * (1:8) / 8, given_phase, 0))
  )
}

# The columns are the wing's area, the fuel's weight, the aspect ratio, the sweep in degrees, the
# dynamic pressure, the taper, the thickness, the load factor, the gross weight and the paint's.
wing_weight <- function(x) {
  sweep <- cos(x[, 4] * pi / 180)
  0.036 * x[, 1]^0.758 * x[, 2]^0.0035 * (x[, 3] / sweep^2)^0.6 * x[, 5]^0.006 * x[, 6]^0.04 *
    (100 * x[, 7] / sweep)^-0.3 * (x[, 8] * x[, 9])^0.49 + x[, 1] * x[, 10]
}

# Four overlapping bumps on the unit cube, one in each column.
hartmann_bumps <- function(heights = c(1, 1.2, 3, 3.2)) {
  rates <- matrix(c(3, 10, 30, 0.1, 10, 35), 3, 4)
  centres <- matrix(
    c(0.369, 0.117, 0.267, 0.47, 0.439, 0.747, 0.109, 0.873, 0.555, 0.038, 0.574, 0.883), 3
  )
  sds <- 1 / sqrt(2 * rates)
  sides <- sqrt(pi / rates) * (pnorm((1 - centres) / sds) - pnorm(-centres / sds))
  bump <- function(k, x) heights[k] * exp(-colSums(rates[, k] * (t(x) - centres[, k])^2))
  list(
    kind = "integral", fn = function(x) Reduce(`+`, lapply(1:4, bump, x)),
    lower = rep(0, 3), upper = rep(1, 3), truth = sum(heights * apply(sides, 2, prod)),
    truth_se = 0, source = "after Hartman (1973)"
  )
}

# The mean excess of a demand over a capacity, each the product of two lognormal inputs.
unmet_demand <- function(meanlog = c(0, 0, 0.3, 0.2), sdlog = c(0.3, 0.2, 0.15, 0.1)) {
  means <- exp(colSums(matrix(meanlog + sdlog^2 / 2, 2)))
  spread <- sqrt(sum(sdlog^2))
  d <- log(means[1] / means[2]) / spread + c(1, -1) * spread / 2
  list(
    kind = "expectation", fn = function(x) pmax(x[, 1] * x[, 2] - x[, 3] * x[, 4], 0),
    nominal = law_lognormal(meanlog, sdlog), truth = sum(c(1, -1) * means * pnorm(d)),
    truth_se = 0, source = "after Margrabe (1978)"
  )
}

# The log likelihood of `y` with normal errors, given a row of fitted values for each point.
normal_fit <- function(fitted, y, sd) {
  -colSums((t(fitted) - y)^2) / (2 * sd^2) - length(y) * log(2 * pi * sd^2) / 2
}

simulator_problems <- list(
  cantilever_beam = risk_event( # lines; the modulus and two loads
    function(x) 4e6 / (x[, 1] * 2.45 * 3.88) * sqrt((x[, 2] / 2.45^2)^2 + (x[, 3] / 3.88^2)^2),
    law_normal(c(2.9e7, 500, 1000), c(1.45e6, 100, 100)),
    threshold = 2.2535, truth = 1.473791e-3, truth_se = 3.3e-8,
    source = "after Wu, Shin, Sues and Cesare (2001)"
  ),
  cantilever_tube = risk_event( # lines
    tube_overstress,
    law_product(
      law_normal(c(5, 42), c(0.1, 0.5)), law_uniform(c(119.75, 59.75), c(120.25, 60.25)),
      law_normal(c(3000, 3000), 300), law_moments("gumbel", 12000, sd = 1200),
      law_normal(c(9e4, 220), c(9000, 22))
    ),
    truth = 1.762781e-4, truth_se = 1.6e-8, source = "after Du (2008)"
  ),
  short_column = risk_event( # lines; an axial force, a moment and the yield stress
    function(x) 4 * x[, 2] / (8.668 * 25^2 * x[, 3]) + (x[, 1] / (8.668 * 25 * x[, 3]))^2,
    law_copula(
      law_product(law_normal(c(500, 2000), c(100, 400)), law_moments("lognormal", 5, sd = 0.5)),
      rbind(c(1, 0.5, 0), c(0.5, 1, 0), c(0, 0, 1))
    ),
    threshold = 1, truth = 5.970660e-3, truth_se = 9.4e-8,
    source = "after Kuschel and Rackwitz (1997)"
  ),
  borehole = risk_event( # lines
    borehole_flow,
    law_product(
      law_lognormal(log(c(0.1, 2230)), c(0.16, 1)),
      law_uniform(c(63070, 990, 63.1, 700, 1120, 9855), c(115600, 1110, 116, 820, 1680, 12045))
    ),
    threshold = 330, truth = 1.630350e-5, truth_se = 4.2e-9,
    source = "after Harper and Gupta (1983)"
  ),
  reducer_shaft = risk_event( # lines; the strength, diameter, force, span and torque
    function(x) 32 / (pi * x[, 2]^3) * sqrt((x[, 3] * x[, 4] / 4)^2 + x[, 5]^2) - x[, 1],
    law_product(
      law_uniform(70, 80), law_normal(39, 0.1), law_moments("gumbel", 1500, sd = 350),
      law_normal(c(400, 2.5e5), c(0.1, 3.5e4))
    ),
    truth = 7.728601e-4, truth_se = 3.5e-8, source = tno_challenge("RP14")
  ),
  roof_truss = risk_event( # lines; the load, the span, and steel's and concrete's areas and moduli
    function(x) x[, 1] * x[, 2]^2 / 2 * (3.81 / (x[, 4] * x[, 6]) + 1.13 / (x[, 3] * x[, 5])),
    law_normal(c(2e4, 12, 9.82e-4, 0.04, 1e11, 2e10), c(1400, 0.12, 5.9852e-5, 0.0048, 6e9, 1.2e9)),
    threshold = 0.03, truth = 9.551362e-3, truth_se = 1.1e-6,
    source = "after Song, Lu and Qiao (2009)"
  ),
  two_point_parabola = risk_event( # exact
    function(x) x[, 2] + (x[, 1] - 0.1)^2 / 2 - 5, iid_normal(2),
    truth = normal_mean(function(z) pnorm((z - 0.1)^2 / 2 - 5)),
    source = "Der Kiureghian and Dakessian (1998)"
  ),
  offset_sphere_4 = made_event( # exact; a noncentral chi-squared tail
    function(x) sqrt(rowSums((x - 0.4)^2)), iid_normal(4),
    threshold = 6.2,
    truth = sum(dpois(0:40, 0.32) * pchisq(6.2^2, 4 + 2 * (0:40), lower.tail = FALSE))
  ),
  parallel_chain_5 = risk_event( # grid, by a recursion along the chain
    function(x) {
      pairs <- x[, 1:4, drop = FALSE] + x[, 2:5, drop = FALSE]
      -row_max(rep(c(2.677, 2.5, 2.323, 2.25), each = nrow(x)) - pairs)
    },
    iid_normal(5),
    truth = 2.127394e-4, truth_se = 5e-11, source = "after Grooteman (2011)"
  ),
  portal_frame = made_event( # lines; a series system
    frame_collapse,
    law_moments("lognormal", c(rep(135, 5), 35, 42), cv = c(rep(0.1, 5), 0.27, 0.22)),
    truth = 2.735543e-5, truth_se = 2.3e-8
  ),
  fatigue_crack = made_event( # lines; the score spans many orders of magnitude
    fatigue_damage,
    law_product(
      law_lognormal(log(2e-13), 0.6), law_uniform(2.8, 3.6),
      law_lognormal(log(c(25, 5e-4, 1e6)), c(0.4, 0.6, 0.3))
    ),
    threshold = 1, truth = 3.324016e-7, truth_se = 1.1e-10
  ),
  wind_and_waves = made_event( # lines; the wind, the waves' height, a drag and the resistance
    function(x) x[, 3] * (0.02 * x[, 1]^2 + 1.5 * x[, 2]^1.5) - x[, 4],
    law_copula(
      law_product(
        law_moments("gumbel", 25, sd = 2.5), law_weibull(2, 4),
        law_lognormal(log(c(1, 190)), c(0.1, 0.08))
      ),
      rbind(c(1, 0.7, 0, 0), c(0.7, 1, 0, 0), c(0, 0, 1, 0), c(0, 0, 0, 1))
    ),
    truth = 5.470743e-9, truth_se = 4.1e-12
  ),
  snap_through = made_event( # lines; the score jumps from 0.4 to 2.2 at the edge
    arch_deflection,
    law_product(
      law_moments("gumbel", 10, sd = 1.5), law_lognormal(log(22), 0.1), law_normal(0, 0.15)
    ),
    threshold = 1, truth = 3.199448e-4, truth_se = 6.1e-9
  ),
  narrow_resonance_2 = narrow_resonance(), # exact
  narrow_tongue_5 = narrow_tongue(), # exact
  bolt_slip = made_event( # lines; the score jumps by 1.5 along a part of the edge
    function(x) x[, 1] / x[, 2] + 1.5 * (x[, 1] > x[, 3] * x[, 4]),
    law_lognormal(log(c(1, 1.2, 0.4, 5.5)), c(0.2, 0.3, 0.12, 0.08)),
    threshold = 2.5, truth = 1.731248e-3, truth_se = 6.5e-7
  ),
  narrow_island_2 = narrow_island(), # exact
  narrow_slot_5 = narrow_slot(), # exact
  steep_bowl_6 = plane_and( # exact
    function(z) 4 * (z[, 2] - 3.3 - z[, 3]^2 / 2), 6, 3.5,
    normal_mean(function(z) pnorm(-3.3 - z^2 / 2))
  ),
  harmless_hill_4 = plane_and( # exact; the hill stays short of the threshold
    function(z) -1.5 - distance_to(z, c(-2, 1, 1, -1))^2 / 2, 4, 3.4, 0
  ),
  stepped_edge_3 = made_event( # exact; the score jumps by 0.8 across a plane
    function(x) reflected(x)[, 1] + 0.8 * (reflected(x)[, 2] > 1.5), iid_normal(3),
    threshold = 3.6, truth = pnorm(1.5) * pnorm(-3.6) + pnorm(-1.5) * pnorm(-2.8)
  ),
  rounded_deflection = made_event( # lines; three digits. A load, a span, and two rigidities
    function(x) {
      signif(1000 * x[, 1] * (5 * x[, 2]^4 / (384 * x[, 3]) + x[, 2]^2 / (8 * x[, 4])), 3)
    },
    law_product(
      law_moments("gumbel", 10, sd = 1), law_normal(6, 0.05),
      law_lognormal(log(c(2.5e4, 5e4)), c(0.1, 0.2))
    ),
    threshold = 13.95, truth = 1.168430e-4, truth_se = 2.1e-9
  ),
  noisy_solver_4 = noisy_solver(), # exact
  pass_or_fail_3 = made_event( # lines; the score is 0 or 1
    function(x) as.numeric(x[, 1]^2 + x[, 1] * x[, 2] > x[, 3]),
    law_lognormal(log(c(1, 1, 5)), c(0.18, 0.3, 0.15)),
    threshold = 0.5, truth = 4.411735e-3, truth_se = 3.7e-8
  ),
  flood_level = list( # lines; the flow, the friction, and the bed's level downstream and upstream
    kind = "quantile", probability = 0.01,
    fn = function(x) x[, 3] - 50 + (x[, 1] / (300 * x[, 2] * sqrt((x[, 4] - x[, 3]) / 5000)))^0.6,
    nominal = law_product(
      law_weibull(2, 1500), law_moments("lognormal", 30, sd = 7.5),
      law_triangular(c(49, 54), c(51, 56), c(50, 55))
    ),
    truth = 5.164334, truth_se = 1.7e-5, mean = c(5.164334, 5.627704),
    source = "after Iooss and Lemaitre (2015)"
  ),
  clay_settlement = list( # lines; compressibility, voids, depth, and the old and added stress
    kind = "quantile", probability = 1e-5,
    fn = function(x) x[, 1] / (1 + x[, 2]) * x[, 3] * log10(1 + x[, 5] / x[, 4]),
    nominal = law_moments("lognormal", c(0.4, 1.2, 4, 180, 25),
      cv = c(0.25, 0.15, 0.05, 0.05, 0.2)
    ),
    truth = 0.1559349, truth_se = 4.3e-7, mean = c(0.1559349, 0.1673773),
    source = "constructed"
  ),
  ishigami = list( # exact
    kind = "expectation", nominal = law_uniform(rep(-pi, 3), pi),
    fn = function(x) sin(x[, 1]) * (1 + 0.1 * x[, 3]^4) + 7 * sin(x[, 2])^2,
    truth = 3.5, truth_se = 0, source = "Ishigami and Homma (1990)"
  ),
  wing_weight = list( # qmc
    kind = "expectation", fn = wing_weight,
    nominal = law_uniform(
      c(150, 220, 6, -10, 16, 0.5, 0.08, 2.5, 1700, 0.025),
      c(200, 300, 10, 10, 45, 1, 0.18, 6, 2500, 0.08)
    ),
    truth = 268.0753, truth_se = 1.6e-4, source = "Forrester, Sobester and Keane (2008)"
  ),
  hartmann_3 = hartmann_bumps(), # exact
  unmet_demand = unmet_demand(), # exact; a kink
  oxygen_demand = list( # grid; the logs of the ultimate demand and of its rate
    kind = "posterior", start = c(3, -1),
    fn = function(x) {
      fitted <- -exp(x[, 1]) * expm1(-outer(exp(x[, 2]), datasets::BOD$Time))
      normal_fit(fitted, datasets::BOD$demand, 2.5) +
        dnorm(x[, 1], 3, 0.5, log = TRUE) + dnorm(x[, 2], -1, 1, log = TRUE)
    },
    truth = -16.18001, truth_se = 5e-6, mean = c(2.984941, -0.7020708),
    source = "after Bates and Watts (1988)"
  ),
  enzyme_kinetics = list( # grid; the top rate, the Michaelis constant and the errors' sd
    kind = "posterior", start = c(150, 0.1, 20), lower = c(0, 0, 0),
    fn = local({
      treated <- datasets::Puromycin[datasets::Puromycin$state == "treated", ]
      function(x) {
        fitted <- x[, 1] / (1 + outer(x[, 2], 1 / treated$conc))
        normal_fit(fitted, treated$rate, x[, 3]) +
          colSums(dlnorm(t(x), log(c(200, 0.1, 10)), 1, log = TRUE))
      }
    }),
    truth = -52.21366, truth_se = 5e-6,
    mean = c(212.9213, 0.06505992, 11.692),
    source = "after Bates and Watts (1988)"
  )
)

# The rest are held out. They show what to expect of a new problem only for as long as no change is
# made for their sake.

# The load on a strip footing over its bearing capacity. The columns are the cohesion, the angle of
# friction in degrees, the soil's weight and the load.
footing_usage <- function(x) {
  angle <- x[, 2] * pi / 180
  surcharge <- exp(pi * tan(angle)) * tan(pi / 4 + angle / 2)^2
  capacity <- x[, 1] * (surcharge - 1) / tan(angle) +
    x[, 3] * (surcharge + 1.5 * (surcharge - 1) * tan(angle))
  x[, 4] / capacity
}

# The pressure in a corroded pipe, less that which bursts it. The columns are the diameter, the
# wall, the defect's relative depth and its length, the strength, a model error and the pressure.
pipe_overpressure <- function(x) {
  bulging <- sqrt(1 + 0.31 * x[, 4]^2 / (x[, 1] * x[, 2]))
  intact <- 2 * x[, 2] * x[, 5] / (x[, 1] - x[, 2])
  x[, 7] - x[, 6] * intact * (1 - x[, 3]) / (1 - x[, 3] / bulging)
}

# Three brittle fibres share a load, which is the last column.
fibre_bundle <- function() {
  given_load <- function(z) {
    weaker <- function(sharing) pweibull(exp(0.15 * z) * 0.65 / sharing, 5)
    weaker(3) *
      (6 * weaker(2) * weaker(1) - 3 * weaker(2)^2 - 3 * weaker(3) * weaker(1) + weaker(3)^2)
  }
  risk_event(
    function(x) {
      least <- pmin(x[, 1], x[, 2], x[, 3])
      most <- pmax(x[, 1], x[, 2], x[, 3])
      x[, 4] - pmax(3 * least, 2 * (x[, 1] + x[, 2] + x[, 3] - least - most), most)
    },
    law_product(law_weibull(rep(5, 3), 1), law_lognormal(log(0.65), 0.15)),
    truth = normal_mean(given_load), source = "after Daniels (1945)"
  )
}

three_curved_modes <- function() {
  edges <- list(function(z) 4 + 0.2 * z^2, function(z) 4.4 - 0.06 * z^2, function(z) 4.3 + z^3 / 50)
  made_event(
    function(x) {
      z <- reflected(x)
      margin <- function(k) z[, k] - edges[[k]](z[, k + 3])
      pmax(margin(1), 3 * margin(2), expm1(margin(3) / 2))
    },
    iid_normal(6),
    truth = any_of(vapply(edges, function(edge) normal_mean(function(z) pnorm(-edge(z))), 0))
  )
}

# The midpoint voltage of a push-pull circuit. The columns are five resistances and a gain.
circuit_voltage <- function(x) {
  base <- 12 * x[, 2] / (x[, 1] + x[, 2]) + 0.74
  gain <- x[, 6] * (x[, 5] + 9)
  (base * gain + 11.35 * x[, 3] + 0.74 * x[, 3] * gain / x[, 4]) / (gain + x[, 3])
}

simulator_problems_cold <- list(
  small_ball_3 = plane_and( # exact
    function(z) 4 * (0.3 - distance_to(z, c(-1.5, 2, 1))), 3, 3.4, pchisq(0.09, 3, ncp = 7.25), TRUE
  ),
  steep_wedge_4 = plane_and( # exact
    function(z) 5 * pmin(z[, 2] - 2.2, -z[, 3] - 2.3), 4, 3.6, pnorm(-2.2) * pnorm(-2.3)
  ),
  remote_mode_5 = plane_and(function(z) z[, 2] - 5.5, 5, 3.2, pnorm(-5.5)), # exact
  strip_footing = made_event( # lines
    footing_usage,
    law_copula(
      law_product(
        law_moments("lognormal", 15, cv = 0.3), law_triangular(20, 38, 30), law_normal(18, 1),
        law_moments("gumbel", 200, sd = 35)
      ),
      rbind(c(1, -0.4, 0, 0), c(-0.4, 1, 0.3, 0), c(0, 0.3, 1, 0), c(0, 0, 0, 1))
    ),
    threshold = 1, truth = 5.484160e-6, truth_se = 2.3e-10
  ),
  corroded_pipe = made_event( # lines
    pipe_overpressure,
    law_product(
      law_normal(c(600, 10), c(3, 0.3)), law_triangular(0.1, 0.6, 0.3),
      law_moments("lognormal", c(200, 550, 1), cv = c(0.25, 0.04, 0.06)),
      law_moments("gumbel", 7, sd = 0.4)
    ),
    truth = 5.937888e-7, truth_se = 5.6e-11
  ),
  cubic_pair = risk_event( # lines
    function(x) 18 - x[, 1]^3 - x[, 2]^3, law_normal(c(10, 9.9), 5),
    truth = 5.708563e-3, truth_se = 1.8e-7, source = "after Kaymaz (2005)"
  ),
  fibre_bundle_3 = fibre_bundle(), # exact; a parallel system
  three_curved_modes_6 = three_curved_modes(), # exact; a series system
  creep_strain = made_event( # lines; the score spans many orders of magnitude
    function(x) x[, 1] * x[, 2]^x[, 3] * exp(x[, 4] * (1 / 800 - 1 / x[, 5])),
    law_product(
      law_lognormal(c(-13, 0), c(0.5, 0.2)), law_uniform(4, 6), law_normal(c(3e4, 800), c(1500, 20))
    ),
    threshold = 0.01, truth = 6.927349e-9, truth_se = 9.3e-13
  ),
  rounded_temperature = made_event( # lines; three digits
    function(x) signif(x[, 1] + x[, 2] * (1 / x[, 3] + x[, 4] / x[, 5]), 3),
    law_product(
      law_normal(60, 4), law_lognormal(log(c(40, 2)), c(0.1, 0.2)), law_uniform(0.8, 1.2),
      law_weibull(8, 2)
    ),
    threshold = 154.5, truth = 9.496833e-5, truth_se = 2.8e-8
  ),
  tipping_2 = made_event( # lines; the score is 0 or 1
    function(x) as.numeric(x[, 1] > 5 + 2 * cos(x[, 2])),
    law_product(law_gumbel(0, 0.6), law_normal(0.5, 1.2)),
    threshold = 0.5, truth = 4.921631e-4, truth_se = 2.7e-8
  ),
  rotor_whirl = list( # lines; the unbalance, the speed over the critical one, and the damping
    kind = "quantile", probability = 1e-3,
    fn = function(x) x[, 1] * x[, 2]^2 / sqrt((1 - x[, 2]^2)^2 + (2 * x[, 3] * x[, 2])^2),
    nominal = law_lognormal(log(c(1, 0.7, 0.1)), c(0.2, 0.08, 0.3)),
    truth = 3.456575, truth_se = 1.5e-5, mean = c(3.456575, 4.092595),
    source = "constructed"
  ),
  circuit_voltage = list( # qmc
    kind = "expectation", fn = circuit_voltage,
    nominal = law_uniform(c(50, 25, 0.5, 1.2, 0.25, 50), c(150, 70, 3, 2.5, 1.2, 300)),
    truth = 5.434046, truth_se = 4.4e-6, source = "after Ben-Ari and Steinberg (2007)"
  ),
  longest_task_3 = list( # exact; kinks
    kind = "expectation", fn = row_max, nominal = law_weibull(2, c(1, 1.3, 1.6)),
    truth = quadrature(function(t) {
      1 - pweibull(t, 2, 1) * pweibull(t, 2, 1.3) * pweibull(t, 2, 1.6)
    }, 0, 15),
    truth_se = 0, source = "constructed"
  ),
  oral_dose = list( # grid; the logs of two rates, of a volume and of the errors' sd
    kind = "posterior", start = c(0, -2, -1, 0),
    fn = local({
      first <- datasets::Theoph[datasets::Theoph$Subject == "1" & datasets::Theoph$Time > 0, ]
      function(x) {
        rising <- -expm1(-outer(exp(x[, 1]), first$Time))
        fitted <- first$Dose[1] * exp(-x[, 3] - outer(exp(x[, 2]), first$Time)) * rising
        normal_fit(fitted, first$conc, exp(x[, 4])) +
          colSums(dnorm(t(x), c(0.5, -2.5, -1, -0.3), 0.5, log = TRUE))
      }
    }),
    truth = -15.92494, truth_se = 5e-6,
    mean = c(0.5239709, -2.886603, -1.038932, -0.2786254),
    source = "after Boeckmann, Sheiner and Beal (1994)"
  )
)
# nolint end
