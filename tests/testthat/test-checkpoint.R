test_that("a killed process resumes to the same bits, from the file or by the same call", {
  skip_without_processes()
  folder <- withr::local_tempdir()
  lives <- list(default = 600, posterior = 4000, mixture = 700, published = 3000)
  # The function reads its fate from the environment, so that both calls are the same.
  call <- quote({
    score <- function(x) {
      age(nrow(x))
      plane(x)
    }
    seen <- 0
    age <- function(points) {
      life <- as.numeric(Sys.getenv("LIFE"))
      seen <<- seen + points
      if (seen < life) return()
      if (readRDS(file)$n > life / 2) tools::pskill(Sys.getpid(), tools::SIGKILL)
      Sys.sleep(0.3)
    }
    control <- list(checkpoint = file, checkpoint_every = 0, block_size = 100)
    unwarned(short_runs[[name]](score, control = control))
  })
  for (name in names(lives)) {
    file <- file.path(folder, name)
    run <- function(life) {
      in_new_process(eval(call),
        call = call, name = name, file = file, env = c(LIFE = format(life))
      )
    }
    expect_error(run(lives[[name]]), class = "callr_error")
    expect_gt(readRDS(file)$n, lives[[name]] / 2)
    whole <- unwarned(short_runs[[name]](plane, control = list(block_size = 100)))
    copy <- paste0(file, "-copy")
    file.copy(file, copy)
    withr::local_envvar(LIFE = "Inf")
    expect_same_fit(unwarned(ais_continue(copy)), whole)
    expect_same_fit(run(Inf), whole)
    expect_same_fit(readRDS(file), whole)
  }
})

test_that("repeating a call that ran out of time takes it on", {
  file <- withr::local_tempfile()
  slow <- function(x) {
    Sys.sleep(0.01)
    plane(x)
  }
  control <- list(checkpoint = file, time_limit = 0.1)
  run <- function() unwarned(short_runs$fixed(slow, control = control))
  fits <- list(run())
  while (fits[[1]]$status == "time" && length(fits) < 40) fits <- c(list(run()), fits)
  expect_gt(length(fits), 1)
  expect_same_fit(fits[[1]], short_runs$fixed(plane, control = list(time_limit = 1e6)))
})

test_that("another run's unfinished checkpoint is neither resumed nor overwritten", {
  file <- withr::local_tempfile()
  level <- 3
  fragile <- function(x) if (sum(x > level) > 0) stop("too far") else x
  run <- function(seed) {
    ais_expectation(fragile, law_normal(), seed = seed, control = list(checkpoint = file))
  }
  expect_refusal(run(1), "too far")
  expect_refusal(run(1), "too far")
  saved <- tools::md5sum(file)
  expect_refusal(run(2), "unfinished run")
  level <- Inf
  expect_refusal(run(1), "unfinished run")
  expect_identical(tools::md5sum(file), saved)
})

flip_bit <- function(bytes, at, bit) replace(bytes, at, xor(bytes[at], as.raw(2^bit)))

test_that("a damaged checkpoint gets a clear error", {
  file <- withr::local_tempfile()
  short_runs$fixed(plane, control = list(checkpoint = file))
  expect_identical(list.files(dirname(file), basename(file)), basename(file))
  bytes <- readBin(file, "raw", file.size(file))
  half <- bytes[seq_len(length(bytes) %/% 2)]
  # The last eight bytes are the checksum and the length.
  wrong_sum <- flip_bit(bytes, length(bytes) - 7, 0)
  for (damaged in list(half, wrong_sum, charToRaw("text"), serialize(1:3, NULL))) {
    writeBin(damaged, file)
    expect_refusal(ais_continue(file), "damaged")
    expect_refusal(short_runs$fixed(plane, control = list(checkpoint = file)), "damaged")
  }
  expect_refusal(ais_continue(paste0(file, "-absent")), "no checkpoint")
})

test_that("no cut or flipped bit passes other contents for a checkpoint", {
  file <- withr::local_tempfile()
  ais_expectation(identity, law_normal(), n = 1000, seed = 1, control = list(checkpoint = file))
  bytes <- readBin(file, "raw", file.size(file))
  contents <- read_whole(file)
  outcome <- function(damaged) {
    writeBin(damaged, file)
    if (inherits(error_from(read_checkpoint(file)), "convexis_error")) return("refused")
    if (identical(read_whole(file), contents)) "intact" else "changed"
  }
  cuts <- vapply(1:32, function(k) outcome(utils::head(bytes, -k)), "")
  expect_identical(unique(cuts), "refused")
  # A compressed stream has bits that do not matter, and where they lie differs between runs.
  places <- c(round(seq(1, length(bytes), length.out = 30)), length(bytes) - 1:15)
  flips <- outer(places, 0:7, Vectorize(function(at, bit) outcome(flip_bit(bytes, at, bit))))
  expect_identical(sum(flips == "changed"), 0L)
})

test_that("a fit opens from a file with any compression", {
  file <- withr::local_tempfile()
  fit <- ais_expectation(identity, law_normal(), n = 1000, seed = 1)
  for (compress in list(FALSE, "gzip", "bzip2", "xz")) {
    saveRDS(fit, file, compress = compress)
    expect_same_fit(read_checkpoint(file), fit)
  }
})

test_that("a checkpoint that cannot be written is refused at once, or later costs only a warning", {
  folder <- withr::local_tempdir()
  expect_refusal(short_runs$fixed(plane, control = list(checkpoint = folder)), "writable")
  control <- list(checkpoint = file.path(folder, "fit.rds"))
  vandal <- plane_until(1000, function() unlink(folder, recursive = TRUE))
  warnings <- capture_warnings(fit <- short_runs$fixed(vandal, control = control))
  expect_match(warnings, "was not written")
  expect_same_fit(fit, short_runs$fixed(plane))
})

test_that("a full disk never destroys the last good checkpoint", {
  skip_without_processes()
  skip_on_os("windows")
  path <- withr::local_tempfile()
  control <- list(checkpoint = path)
  good <- ais_expectation(identity, law_normal(), n = 1000, seed = 1, control = control)
  larger <- withr::local_tempfile()
  write_checkpoint(ais_expectation(identity, law_normal(), n = 3000, seed = 2), larger)
  code <- sprintf("convexis:::write_checkpoint(readRDS(%s), %s)", deparse(larger), deparse(path))
  script <- withr::local_tempfile(lines = code)
  # The limit is in blocks of 512 bytes. The last write is the one that closing the file hides.
  for (blocks in c(1, (file.size(larger) - 1) %/% 512)) {
    limited <- sprintf("trap '' XFSZ; ulimit -f %d; exec \"$0\" \"$1\"", blocks)
    arguments <- c("-c", limited, file.path(R.home("bin"), "Rscript"), script)
    said <- system2("sh", shQuote(arguments), stdout = TRUE, stderr = TRUE)
    expect_match(toString(said), "was not written")
    expect_same_fit(read_checkpoint(path), good)
    expect_length(Sys.glob(paste0(path, "*")), 1)
  }
})
