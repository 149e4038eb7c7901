# Times mapfit's default acyclic fit of one trace, with ties passed as weights.
# Usage: Rscript mapfit_cf1.R TRACE PHASES. Prints seconds and log-likelihood per value.
suppressMessages(library(mapfit))
arguments <- commandArgs(trailingOnly = TRUE)
runs <- rle(sort(scan(arguments[1], quiet = TRUE)))
seconds <- system.time(
  fit <- suppressWarnings(phfit.point(
    ph = cf1(as.integer(arguments[2])), x = runs$values, weights = runs$lengths, cf1.verbose = FALSE
  ))
)[["elapsed"]]
cat(sprintf("%.3f %.10f\n", seconds, fit$llf / sum(runs$lengths)))
