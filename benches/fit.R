# Times a peer's default fit, with ties passed as weights.
# Usage: Rscript fit.R mapfit|matrixdist MODEL VALUES PHASES, where VALUES holds doubles.
# Prints the seconds, the peak megabytes beyond the start, the iterations, alpha, and T by columns.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(arguments[1], character.only = TRUE))
values <- readBin(arguments[3], "double", file.size(arguments[3]) / 8)
runs <- rle(sort(values))
phases <- as.integer(arguments[4])

peak <- function() {
  if (!file.exists("/proc/self/status")) return(NaN)
  as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) * 1024 / 1e6
}
by_mapfit <- function(start) {
  phfit.point(ph = start, x = runs$values, weights = runs$lengths, cf1.verbose = FALSE, shape.verbose = FALSE)
}
# matrixdist starts from rates near 1, so it gets the values in units of their mean.
by_matrixdist <- function(start) fit(start, runs$values / mean(values), weight = runs$lengths)

set.seed(1)
is_mapfit <- arguments[1] == "mapfit"
start <- if (is_mapfit) get(arguments[2])(phases) else ph(structure = arguments[2], dimension = phases)
invisible(gc())
if (file.exists("/proc/self/clear_refs")) cat("5", file = "/proc/self/clear_refs")
before <- peak()
seconds <- system.time(result <- suppressWarnings((if (is_mapfit) by_mapfit else by_matrixdist)(start)))
megabytes <- peak() - before
model <- if (is_mapfit) {
  general <- if (arguments[2] == "herlang") as.gph(result$model) else result$model
  c(result$iter, general$alpha(), as.matrix(general$Q()))
} else {
  c(1000, result@pars$alpha, result@pars$S / mean(values))
}
cat("\n", sprintf("%.17g", c(seconds[["elapsed"]], megabytes, model)), "\n")
