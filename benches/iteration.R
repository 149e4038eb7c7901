# Times one EM iteration of a peer.
# Usage: Rscript iteration.R mapfit|cf1|matrixdist VALUES ALPHA T COUNT [STEP], with files of doubles
# and T by rows. Prints the seconds, and alpha and T after one iteration from the start.
# mapfit's time is that of 1 + COUNT iterations less that of one, which leaves out its set-up.
arguments <- commandArgs(trailingOnly = TRUE)
doubles <- function(path) readBin(path, "double", file.size(path) / 8)
x <- sort(doubles(arguments[2]))
alpha <- doubles(arguments[3])
rates <- matrix(doubles(arguments[4]), length(alpha), byrow = TRUE)
count <- as.integer(arguments[5])

if (arguments[1] == "matrixdist") {
  suppressMessages(library(matrixdist))
  seconds <- Inf
  for (run in 1:count) {
    after <- list(alpha = alpha + 0, rates = rates + 0)  # the step overwrites its arguments
    seconds <- min(seconds, system.time(
      matrixdist:::EMstep_RK(as.numeric(arguments[6]), after$alpha, after$rates, x, rep(1, length(x)), numeric(0), numeric(0))
    )[["elapsed"]])
  }
} else {
  suppressMessages(library(mapfit))
  start <- if (arguments[1] == "cf1") {
    cf1(alpha = alpha, rate = -diag(rates))
  } else {
    ph(alpha = alpha, Q = rates, xi = -rowSums(rates))
  }
  run <- function(iterations) {
    suppressWarnings(phfit.point(ph = start, x = x, initialize = FALSE, maxiter = iterations, reltol = 0))
  }
  one <- run(1)
  more <- run(1 + count)
  seconds <- (more$ctime - run(1)$ctime) / (more$iter - one$iter)
  general <- as.gph(one$model)
  after <- list(alpha = general$alpha(), rates = as.matrix(general$Q()))
}
cat("\n", sprintf("%.17g", c(seconds, after$alpha, t(after$rates))), "\n")
