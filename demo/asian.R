# An Asian call option that is far out of the money, from Ryu (2016). Its price is 0.180749.
library(convexis)

# Each row of `shocks` drives one path of the asset over a year.
payoff <- function(shocks, spot = 50, strike = 70, rate = 0.05, volatility = 0.3) {
  step <- 1 / ncol(shocks)
  drift <- (rate - volatility^2 / 2) * step
  log_price <- log(spot)
  total <- 0
  for (j in seq_len(ncol(shocks))) {
    log_price <- log_price + drift + volatility * sqrt(step) * shocks[, j]
    total <- total + exp(log_price)
  }
  exp(-rate) * pmax(total * step - strike, 0)
}

fit <- ais_expectation(payoff, law_normal(rep(0, 64)), seed = 1)
print(fit)

# The variance of one draw at each stage, and then under plain Monte Carlo. A stage whose effective
# sample size, ess, is near 1 was still exploring, and says little.
stages <- fit$trace[c("stage", "warm_up", "n", "estimate", "se", "variance", "ess")]
print(stages, digits = 4, row.names = FALSE)
print(exp(fit$diagnostics$log_plain_variance), digits = 4)

if (interactive()) plot(fit)
