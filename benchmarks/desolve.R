# Usage: Rscript desolve.R RTOL DELAY...   Prints the best of three times; writes H to series.bin.
suppressMessages(library(deSolve))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
dyn.load(paste0("desolve", .Platform$dynlib.ext))

solve <- function(tau) {
  dede(c(70, 2), c(0, seq(500, 1000, 0.4)), "rates", parms = tau, dllname = "desolve", initfunc = "initialise",
       rtol = arguments[1], atol = 1e-12, hmax = tau, maxsteps = 1e6, control = list(mxhist = 2000))[-1, 3]
}
seconds <- Inf
for (round in 1:3) {
  seconds <- min(seconds, system.time(series <- sapply(arguments[-1], solve))[["elapsed"]])
}
writeBin(as.vector(series), "series.bin")
cat(seconds)
