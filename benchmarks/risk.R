# Prints the milliseconds of one tseries::garch fit to the returns on standard input. Called by risk.py.
suppressMessages(library(tseries))
returns <- scan("stdin", quiet = TRUE)
centred <- returns - mean(returns)
fit <- function() garch(centred, order = c(1, 1), trace = FALSE)
for (i in 1:5) fit()
cat(1000 * system.time(for (i in 1:100) fit(), gcFirst = TRUE)[["elapsed"]] / 100, "\n")
