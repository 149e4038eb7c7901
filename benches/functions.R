# Times mapfit's density at the points in a file, or as many of actuar's draws.
# Usage: Rscript functions.R dphase|rphtype MODEL POINTS COUNT, where MODEL is an EMpht phases file
# and POINTS holds doubles. Prints the best of three times, and the mean of the values.
arguments <- commandArgs(trailingOnly = TRUE)
model <- unname(as.matrix(read.table(arguments[2])))
alpha <- model[, 1]
rates <- model[, -1]
count <- as.numeric(arguments[4])
if (arguments[1] == "dphase") {
  x <- readBin(arguments[3], "double", count)
  dist <- mapfit::ph(alpha = alpha, Q = rates, xi = -rowSums(rates))
  job <- function() mapfit::dphase(x, ph = dist)
} else {
  job <- function() actuar::rphtype(count, alpha, rates)
}
seconds <- Inf
for (run in 1:3) seconds <- min(seconds, system.time(values <- job())[["elapsed"]])
cat(sprintf("%.3f %.15g\n", seconds, mean(values)))
