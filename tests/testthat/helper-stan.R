# Compiles a Stan file with any version of rstan. tools/bench/stan.R uses this too.
compile_stan <- function(file) {
  code <- readLines(file)
  # Before Stan 2.26 an array's size follows its name.
  if (numeric_version(rstan::stan_version()) < "2.26") {
    code <- sub("array(\\[[^]]*\\]) (.*);", "\\2\\1;", code)
  }
  # Debian's BH leaves Boost's headers to the system.
  boost <- if (!nzchar(system.file("include", package = "BH"))) "/usr/include"
  rstan::stan_model(model_code = code, boost_lib = boost, auto_write = FALSE)
}
