# R's side of accuracy.py. Each line of input is a period and then a series.
suppressMessages(library(forecast))
attempt <- function(value) tryCatch(suppressWarnings(value), error = function(e) NA)
input <- file("stdin")
for (line in readLines(input)) {
  numbers <- scan(text = line, quiet = TRUE)
  y <- ts(numbers[-1], frequency = numbers[1])
  sse <- function(model, damped = FALSE) attempt(sum(residuals(ets(y, model, damped = damped))^2))
  # The exact likelihood of the differenced series at R's estimates. The figure that arima() prints leaves
  # out the first observation when an AR root is near 1.
  loglik <- function(w, order, seasonal = c(0, 0, 0), mean = FALSE) {
    attempt({
      fit <- arima(w, order, seasonal, include.mean = mean, SSinit = "Rossignol2011")
      model <- makeARIMA(fit$model$phi, fit$model$theta, numeric(), SSinit = "Rossignol2011")
      centred <- if (mean) w - coef(fit)[["intercept"]] else w
      -length(w) * (KalmanLike(centred, model)$Lik + (1 + log(2 * pi)) / 2)
    })
  }
  both <- diff(diff(y, frequency(y)))
  cat(format(c(
    sse("ANN"), sse("AAA"), sse("AAA", TRUE),
    loglik(both, c(0, 0, 1), c(0, 0, 1)), loglik(both, c(1, 0, 1), c(1, 0, 1)),
    loglik(diff(y), c(2, 0, 2)), loglik(y, c(1, 0, 1), mean = TRUE)
  ), digits = 15), "\n")
}
