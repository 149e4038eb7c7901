# Times one EM iteration of a peer.
# Usage: Rscript iteration.R mapfit|cf1|matrixdist VALUES ALPHA T COUNT [STEP], with files of doubles
# and T by rows. Prints the seconds, and alpha and T after one iteration; for mapfit after two, the fewest that it runs.
# Its time is that of 2 + COUNT iterations less that of two, which leaves out its set-up.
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
  run <- function(iterations) {
    start <- if (arguments[1] == "cf1") {  # anew, since a fit overwrites it
      cf1(alpha = alpha + 0, rate = -diag(rates))
    } else {
      ph(alpha = alpha + 0, Q = rates + 0, xi = -rowSums(rates))
    }
    suppressWarnings(phfit.point(ph = start, x = x, initialize = FALSE, maxiter = iterations, reltol = 0))
  }
  few <- run(2)
  more <- run(2 + count)
  seconds <- (more$ctime - run(2)$ctime) / (more$iter - few$iter)
  after <- list(alpha = few$model$alpha(), rates = as.matrix(few$model$Q()))
}
cat("\n", sprintf("%.17g", c(seconds, after$alpha, t(after$rates))), "\n")
