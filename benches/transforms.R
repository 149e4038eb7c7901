# matrixdist's fit of a transformed model: Rscript transforms.R VALUES TRANSFORM PHASES SECONDS METHOD.
# It makes its default 1,000 EM steps, or as many as fit into so many seconds of CPU, and prints the
# seconds, the steps and the mean log-likelihood.
suppressMessages(library(matrixdist))
arguments <- commandArgs(TRUE)
values <- readBin(arguments[1], "double", file.size(arguments[1]) / 8)
transform <- arguments[2]
counts <- rle(sort(values))
# A start at the data's scale, without which the densities of large values underflow.
start <- c(pareto = median(values), weibull = 1 / log(max(values), 20), lognormal = 1.1)[[transform]]
set.seed(1)
model <- iph(ph(structure = "gcoxian", dimension = as.integer(arguments[3])),
             gfun = transform, gfun_pars = start)
seconds <- 0
steps <- 0
while (steps < 1000 && seconds < as.numeric(arguments[4])) {
  more <- min(max(2, steps %/% 4), 1000 - steps)
  seconds <- seconds + system.time(capture.output(
    model <- fit(model, counts$values, weight = counts$lengths, stepsEM = more, every = 1e9,
                 methods = rep(arguments[5], 2))
  ), gcFirst = FALSE)[["user.self"]]
  steps <- steps + more
}
cat(seconds, steps, sum(counts$lengths * log(dens(model, counts$values))) / length(values), "\n")
