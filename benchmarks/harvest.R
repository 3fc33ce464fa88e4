# Usage: Rscript harvest.R RTOL YEARS SHARE...   Prints the best of three times, and each final H.
suppressMessages(library(deSolve))
arguments <- as.numeric(commandArgs(trailingOnly = TRUE))
years <- arguments[2]
dyn.load(paste0("harvest", .Platform$dynlib.ext))

times <- c(seq(0, years / 2 - 0.5, 0.5), years / 2 + (0:(8 * years)) / 16)
solve <- function(share) {
  harvests <- data.frame(var = "H", time = seq(0.5, years, 1), value = 1 - share, method = "mult")
  run <- lsoda(c(P = 1, H = 1), times, "rates", parms = NULL, dllname = "harvest", initfunc = NULL,
               rtol = arguments[1], atol = 1e-14, events = list(data = harvests))
  run[nrow(run), "H"]
}
seconds <- Inf
for (round in 1:3) {
  seconds <- min(seconds, system.time(ends <- sapply(arguments[-(1:2)], solve))[["elapsed"]])
}
cat(seconds, sprintf("%.15g", ends))
