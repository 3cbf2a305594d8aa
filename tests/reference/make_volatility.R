# Writes volatility.json. Needs Debian's r-cran-fgarch, gretl and gretl-data.
# From the project's root: Rscript tests/reference/make_volatility.R
source("tests/reference/common.R")

# Bollerslev and Ghysels' (1996) DEM/GBP returns, from fGarch (GPL-2 or later).
data(dem2gbp, package = "fGarch")

# gretl has the same returns, and runs Fiorentini, Calzolari and Panattoni's own algorithm.
fcp <- function(covariance, flag) {
  script <- tempfile(fileext = ".inp")
  writeLines(c(
    "set echo off", "open b-g --quiet", paste("set garch_vcv", covariance),
    paste("garch 1 1 ; Y const --fcp --quiet", flag),
    'printf "figures %24.14g\\n", transp($coeff | $stderr | $lnl)'
  ), script)
  printed <- grep("^figures", system2("gretlcli", c("-b", script), stdout = TRUE), value = TRUE)
  figures <- scan(text = sub("figures", "", printed), quiet = TRUE)
  list(coef = figures[1:4], se = figures[5:8], loglik = figures[9])
}

# With a constant variance, an ARMA mean is fitted by the conditional sum of squares.
css <- function(name, y, p, q) {
  fit <- arima(y, c(p, 0, q), method = "CSS", optim.control = list(reltol = 1e-14, maxit = 2000))
  ahead <- predict(fit, 5)
  list(
    data = name, model = sprintf("ARMA(%d,%d)", p, q), coef = as.list(coef(fit)), sigma2 = fit$sigma2,
    point = v(ahead$pred), se = v(ahead$se)
  )
}

reference <- list(
  dem2gbp = dem2gbp[[1]],
  fcp = list(classic = fcp("hessian", ""), robust = fcp("qml", "--robust")),
  css = list(css("huron", LakeHuron, 1, 1), css("huron", LakeHuron, 2, 0), css("lh", lh, 0, 2), css("nile", Nile, 1, 1))
)
write_json(reference, "tests/reference/volatility.json", digits = I(13), auto_unbox = TRUE, na = "null")
