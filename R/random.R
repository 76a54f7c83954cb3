# The package's use of R's random numbers.

draw_seed <- function() as.double(sample.int(.Machine$integer.max, 1))

as_seed <- function(seed) {
  if (is.null(seed)) return(draw_seed())
  as_number(seed, "seed", "a whole number or NULL", function(x) abs(x) <= 2^53 && x == round(x))
}

# Evaluates `code` with R's default generators, and then puts the user's stream back as it was.
# Within it, each call of the user's code is seeded from the block it belongs to, which makes a
# function that draws random numbers reproducible on any thread or worker.
with_own_stream <- function(code) {
  home <- globalenv()
  saved <- home$.Random.seed
  session$depth <- session$depth + 1
  on.exit({
    session$depth <- session$depth - 1
    if (is.null(saved)) rm(".Random.seed", envir = home) else home$.Random.seed <- saved
  })
  set.seed(1, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  code
}

stream_state <- function() globalenv()$.Random.seed
