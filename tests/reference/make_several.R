# Writes several.json. Needs R's vars, urca and jsonlite (conda-forge), and Debian's gretl.
# From the project's root: Rscript tests/reference/make_several.R
suppressMessages({
  library(vars)
  library(jsonlite)
})

# Johansen and Juselius' (1990) Danish money demand, from urca (GPL-2 or later).
data(denmark)
sets <- list(
  canada = as.matrix(read.csv("xlforecast/demos/data/canada.csv")[-1]),
  denmark = as.matrix(denmark[c("LRM", "LRY", "IBO", "IDE")])
)
bare <- function(x) unname(as.matrix(x))
each <- function(x, f) unname(lapply(x, f))
ahead <- function(fit, ...) each(predict(fit, n.ahead = 6, ...)$fcst, function(x) bare(x[, 1:3]))
responses <- function(fit, ...) each(irf(fit, n.ahead = 8, boot = FALSE, ...)$irf, bare)
portmanteau <- function(fit) {
  test <- serial.test(fit, lags.pt = 8, type = "PT.adjusted")$serial
  unname(c(test$statistic, test$p.value))
}

var_case <- function(name, p, type, season = NULL) {
  y <- sets[[name]]
  fit <- do.call(VAR, list(y, p, type, season))
  granger <- function(cause) {
    test <- causality(fit, cause = colnames(y)[cause])$Granger
    list(cause = I(cause), figures = unname(c(test$statistic, test$p.value, test$parameter)))
  }
  list(
    data = name, lags = p, type = type, season = !is.null(season), terms = rownames(coef(fit)[[1]]),
    coef = each(coef(fit), bare), loglik = as.numeric(logLik(fit)), aic = AIC(fit), roots = roots(fit),
    r2 = unname(sapply(fit$varresult, function(x) summary(x)$r.squared)), portmanteau = portmanteau(fit),
    select = bare(t(VARselect(y, 4, type, season)$criteria)), forecast = ahead(fit),
    orthogonal = responses(fit), plain = responses(fit, ortho = FALSE), cumulative = responses(fit, cumulative = TRUE),
    fevd = each(fevd(fit, 8), bare), granger = list(granger(1), granger(4), granger(2:3))
  )
}

with_x <- function() {
  y <- sets$canada[1:78, c(1, 4)]
  x <- sets$canada[, 2:3]
  fit <- do.call(VAR, list(y, 2, "const", exogen = x[1:78, ]))
  list(terms = rownames(coef(fit)[[1]]), coef = each(coef(fit), bare), forecast = ahead(fit, dumvar = x[79:84, ]))
}

bands <- function() {
  fit <- do.call(VAR, list(diff(sets$canada), 1))
  drawn <- irf(fit, n.ahead = 4, runs = 4000, seed = 1)
  list(lower = each(drawn$Lower, bare), upper = each(drawn$Upper, bare))
}

vecm_case <- function(name, lags, ecdet, rank, season = NULL) {
  test <- function(type) ca.jo(sets[[name]], type, ecdet, lags + 1, "transitory", season)
  trace <- test("trace")
  restricted <- cajorls(trace, rank)
  levels <- vec2var(trace, rank)
  list(
    data = name, lags = lags, ecdet = ecdet, rank = rank, season = !is.null(season),
    eigenvalues = trace@lambda[1:4], trace = rev(trace@teststat), max = rev(test("eigen")@teststat),
    beta = bare(restricted$beta), terms = rownames(coef(restricted$rlm)), df = restricted$rlm$df.residual,
    coef = each(summary(restricted$rlm), function(x) bare(coef(x)[, 1:2])), loglik = as.numeric(logLik(levels)),
    forecast = ahead(levels), orthogonal = responses(levels), fevd = each(fevd(levels, 8), bare),
    portmanteau = portmanteau(levels)
  )
}

gretl <- function(name, command, figures) {
  csv <- tempfile(fileext = ".csv")
  script <- tempfile(fileext = ".inp")
  write.csv(unname(sets[[name]]), csv, row.names = FALSE)
  writeLines(c(
    "set echo off", paste("open", csv, "--quiet"), "setobs 4 1980:1", command,
    paste('printf "figures%24.14g\\n", transp(', figures, ")")
  ), script)
  printed <- grep("^figures", system2("gretlcli", c("-b", script), stdout = TRUE), value = TRUE)
  scan(text = sub("figures", "", printed), quiet = TRUE)
}

# gretl has all five deterministic cases, no lagged differences, and Doornik's p-values.
johansen <- function(name, lags, case) {
  command <- paste("coint2", lags + 1, "V1 V2 V3 V4 --asy --silent", c("--nc", "--rc", "", "--crt", "--ct")[case])
  figures <- gretl(name, command, "vec($test ~ $pvalue)")
  list(data = name, lags = lags, case = case, figures = t(matrix(figures, 4)))
}

grid <- expand.grid(name = names(sets), lags = 0:1, case = 1:5, stringsAsFactors = FALSE)
reference <- list(
  denmark = bare(sets$denmark),
  var = list(
    var_case("canada", 2, "const"), var_case("canada", 1, "both"), var_case("canada", 3, "none"),
    var_case("denmark", 2, "const", 4)
  ),
  with_x = with_x(),
  bands = bands(),
  vecm = list(
    vecm_case("canada", 2, "trend", 1), vecm_case("canada", 1, "none", 2),
    vecm_case("denmark", 1, "const", 1, 4), vecm_case("denmark", 2, "const", 3)
  ),
  beta_errors = gretl("denmark", "vecm 2 2 V1 V2 V3 V4 --rc --silent", "sqrt(diag($jvbeta) * $df / $T)"),
  gretl = unname(Map(johansen, grid$name, grid$lags, grid$case))
)
write_json(reference, "tests/reference/several.json", digits = I(11), auto_unbox = TRUE)
