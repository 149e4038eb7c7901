# Times mapfit's default fit of an arrival process.
# Usage: Rscript arrivals.R map|erhmm GAPS STATES, where GAPS holds doubles.
# Prints the seconds, and then D0 and D1 by columns.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(mapfit))
gaps <- readBin(arguments[2], "double", file.size(arguments[2]) / 8)
start <- get(arguments[1])(as.integer(arguments[3]))

set.seed(1)
seconds <- system.time(
  result <- suppressWarnings(mapfit.point(map = start, intervals = gaps, shape.verbose = FALSE))
)
model <- if (arguments[1] == "erhmm") as.map(result$model) else result$model
cat("\n", sprintf("%.17g", c(seconds[["elapsed"]], as.matrix(model$D0()), as.matrix(model$D1()))), "\n")
