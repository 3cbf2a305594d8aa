# Writes judging.json, R's values for the tests of TS_BACKTEST and DM_TEST.
# From the project's root: Rscript tests/reference/make_judging.R
source("tests/reference/common.R")

data <- list(air = shipped("air_passengers", 12), nile = Nile, huron = LakeHuron)

# The errors from the last six origins that have all three steps.
rolling <- function(name, model, method, window = NULL, xreg = NULL) {
  y <- data[[name]]
  errors <- tsCV(y, method, h = 3, window = window, xreg = xreg, initial = 40)
  list(
    data = name, model = model, window = if (is.null(window)) "" else window, trend = !is.null(xreg),
    errors = unclass(errors)[length(y) - 8:3, ]
  )
}
exact <- function(order) function(y, h) forecast(Arima(y, order, method = "ML"), h = h)
on_trend <- function(y, h, xreg, newxreg) {
  forecast(Arima(y, c(1, 0, 0), xreg = xreg, method = "ML"), xreg = newxreg)
}
backtests <- list(
  rolling("air", "NAIVE method=seasonal period=12", snaive),
  rolling("air", "NAIVE method=drift transform=log", function(y, h) rwf(y, h, drift = TRUE, lambda = 0)),
  rolling("nile", "NAIVE method=mean", meanf, window = 20),
  rolling("nile", "TREND", function(y, h) forecast(tslm(y ~ trend), h = h), window = 30),
  rolling("nile", "ARIMA(0,1,1)", exact(c(0, 1, 1))),
  rolling("huron", "ARIMA(2,0,0)", exact(c(2, 0, 0))),
  rolling("huron", "ARIMA(1,0,0)", on_trend, xreg = matrix(seq_along(LakeHuron)))
)

# The last value against the mean of the last five, both from h periods before.
dm <- function(h, power, alternative, varestimator) {
  y <- v(Nile)
  at <- 61:100
  first <- y[at] - y[at - h]
  second <- y[at] - sapply(at - h, function(t) mean(y[t - 0:4]))
  test <- dm.test(first, second, alternative, h, power, varestimator)
  list(
    h = h, power = power, alternative = alternative, kernel = varestimator,
    stat = v(test$statistic), p = v(test$p.value)
  )
}
tests <- list(
  dm(1, 2, "two.sided", "acf"), dm(1, 1, "less", "acf"), dm(3, 2, "greater", "acf"),
  dm(4, 1, "two.sided", "acf"), dm(2, 2, "less", "bartlett"), dm(5, 1, "two.sided", "bartlett")
)
trap <- dm.test(rep(c(3, 0), 10), rep(1, 20), h = 2, varestimator = "bartlett")

reference <- list(backtest = backtests, dm = tests, trap = list(stat = v(trap$statistic), p = v(trap$p.value)))
write_json(reference, "tests/reference/judging.json", digits = I(13), auto_unbox = TRUE)
