# The peers of benches/regression.py. Each prints its numbers on the last line.
arguments <- commandArgs(trailingOnly = TRUE)
doubles <- function(path) readBin(path, "double", file.size(path) / 8)
show <- function(...) cat("\n", sprintf("%.17g", c(...)), "\n")

if (arguments[1] == "survreg") {
  # The veteran data, and a Weibull model's coefficients, log scale, covariance and score.
  library(survival)
  model <- survreg(
    Surv(time, status) ~ trt + celltype + karno + diagtime + age + prior, veteran,
    control = survreg.control(rel.tolerance = 1e-13)
  )
  columns <- c("time", "status", "trt", "celltype", "karno", "diagtime", "age", "prior")
  show(coef(model), log(model$scale), vcov(model), model$loglik[2], data.matrix(veteran[columns]))
} else {
  # CPU seconds, EM steps and the last score of reg with its defaults, within a limit on CPU time;
  # and its model, if it finished.
  suppressMessages(library(matrixdist))
  options(digits = 15)
  y <- doubles(arguments[2])
  ended <- doubles(arguments[3]) == 1
  X <- matrix(doubles(arguments[4]), length(y), byrow = TRUE)
  X <- rbind(X[ended, ], X[!ended, ])
  set.seed(1)
  start <- ph(structure = "gcoxian", dimension = as.integer(arguments[5]))
  sink(log <- tempfile())
  began <- sum(proc.time()[1:2])
  setTimeLimit(cpu = as.numeric(arguments[6]))
  outcome <- try(silent = TRUE, reg(start, y[ended], rcen = y[!ended], X = X, every = 1))
  setTimeLimit()
  seconds <- sum(proc.time()[1:2]) - began
  sink()
  if (inherits(outcome, "try-error") && seconds < as.numeric(arguments[6])) stop(outcome)
  text <- paste(readLines(log, warn = FALSE), collapse = " ")
  scores <- as.numeric(regmatches(text, gregexpr("(?<=logLik: )[-0-9.e+]+", text, perl = TRUE))[[1]])
  model <- if (isS4(outcome)) c(outcome@coefs$B, outcome@pars$alpha, t(outcome@pars$S))
  show(seconds, length(scores), if (length(scores)) tail(scores, 1) else NaN, model)
}
