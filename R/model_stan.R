is_stan_fit <- function(x) FALSE
is_tmb_object <- function(x) FALSE
