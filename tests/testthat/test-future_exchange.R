# An interrupt never cuts an exchange with a worker in half.

test_that("an interrupt waits for the end of the outermost exchange, unless it is repeated", {
  skip_without_processes()
  skip_on_os("windows")
  steps <- in_new_process({
    defer <- asNamespace("convexis")$defer_interrupt
    steps_before_stop <- function(interrupts, inner = TRUE, outer = FALSE) {
      steps <- 0
      exchange <- function() {
        for (k in 1:3) {
          if (steps < interrupts) tools::pskill(Sys.getpid(), tools::SIGINT)
          Sys.sleep(0.05)
          steps <<- steps + 1
        }
      }
      three_exchanges <- function() {
        defer(for (k in 1:2) defer(exchange(), inner), outer)
        exchange()
      }
      tryCatch(three_exchanges(), interrupt = identity)
      steps
    }
    c(
      sapply(0:2, steps_before_stop), steps_before_stop(1, inner = FALSE),
      steps_before_stop(1, outer = TRUE)
    )
  })
  expect_equal(steps, c(9, 3, 1, 0, 6))
})

test_that("an interrupt in the middle of a value leaves the workers in step", {
  skip_without_processes()
  skip_if_not_installed("future")
  skip_on_os("windows")
  outcome <- in_new_process({
    future::plan("multisession", workers = 2)
    home <- Sys.getpid()
    # The value is larger than a socket holds, and its worker is paused while sending it.
    task <- future::future({
      system(paste("sh -c", shQuote(sprintf(
        "sleep 0.3; kill -STOP %1$d; sleep 0.5; kill -INT %2$d; sleep 0.5; kill -CONT %1$d",
        Sys.getpid(), home
      ))), wait = FALSE)
      raw(2e7)
    })
    Sys.sleep(0.5)
    stopped <- tryCatch(asNamespace("convexis")$value_of_task(task), interrupt = identity)
    others <- lapply(1:4, function(j) future::future(j))
    list(class(stopped)[1], length(future::value(task)), unlist(future::value(others)))
  })
  expect_equal(outcome, list("interrupt", 2e7, 1:4))
})
