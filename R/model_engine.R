# An engine is another package's compiled model, as a list of its `kind`, "stan" or "tmb", a `title`
# and a `handle`. The handle is an environment, which keeps the search for globals and a job's
# signature out of that package's objects.

new_engine <- function(source) {
  if (is_stan_fit(source)) stan_engine(source) else tmb_engine(source)
}

# Saved fits hold these two, so each is one call of the installed package's code.
engine_density <- function(x, engine) call_engine(engine, x, slope = FALSE)

engine_gradient <- function(x, engine) call_engine(engine, x, slope = TRUE)

call_engine <- function(engine, x, slope) {
  switch(engine$kind,
    stan = call_stan(engine, x, slope),
    tmb = call_tmb(engine, x, slope)
  )
}

with_engine <- function(problem, engine, points) {
  probe <- function(fn, label, ...) {
    probe_integrand(fn, label, list(engine = engine), points, vectorized = TRUE, ...)
  }
  problem$first <- probe(engine_density, "log_density")
  problem$gradient <- probe(engine_gradient, "gradient", is_gradient = TRUE)
  problem$spent <- problem$gradient$probe$spent
  problem
}

engine_of <- function(problem) {
  engine <- problem$first$dots[["engine"]]
  if (inherits(engine, "convexis_engine")) engine
}

# Makes a problem's engine ready in this process, if it has one, or says why it cannot be.
check_engine <- function(problem, on_worker = FALSE) {
  engine <- engine_of(problem)
  if (identical(engine$kind, "stan")) stan_instance(engine, on_worker)
  if (identical(engine$kind, "tmb")) load_tmb_library(engine)
  invisible()
}

# A saved job, with a live Stan fit or TMB object in place of the one that it had.
mend_engine <- function(job, source) {
  engine <- new_engine(source)
  if (!identical(engine_of(job$problem)$kind, engine$kind)) {
    abort("`f` is a ", engine$title, ", but this fit was not made from one.")
  }
  job$problem$first$dots$engine <- engine
  job$problem$gradient$dots$engine <- engine
  if (identical(job$problem$view$kind, "stan")) job$problem$view$engine <- engine
  job
}

refuse_arguments <- function(given, unwanted, reason) {
  is_given <- vapply(unwanted, function(arg) {
    !is.null(given[[arg]]) && !(is.numeric(given[[arg]]) && all(is.infinite(given[[arg]])))
  }, NA)
  if (any(is_given)) abort("`", unwanted[is_given][1], "` cannot be given: ", reason)
}
