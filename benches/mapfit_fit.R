# Times mapfit's default fit of one trace, with ties passed as weights.
# Usage: Rscript mapfit_fit.R TRACE PHASES cf1|herlang.
# Prints seconds and log-likelihood per value, or NaN twice if mapfit stops with an error.
suppressMessages(library(mapfit))
arguments <- commandArgs(trailingOnly = TRUE)
runs <- rle(sort(scan(arguments[1], quiet = TRUE)))
model <- get(arguments[3])(as.integer(arguments[2]))
set.seed(1)
seconds <- system.time(
  fit <- tryCatch(
    suppressWarnings(phfit.point(ph = model, x = runs$values, weights = runs$lengths, cf1.verbose = FALSE)),
    error = function(error) NULL
  )
)[["elapsed"]]
cat(if (is.null(fit)) "\nNaN NaN\n" else sprintf("\n%.3f %.10f\n", seconds, fit$llf / sum(runs$lengths)))
