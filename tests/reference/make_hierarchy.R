# Writes hierarchy.json: forecasts reconciled by MinT with a shrunk covariance, from R's hts package.
# From the project's root: Rscript tests/reference/make_hierarchy.R
suppressMessages({
  library(hts)
  library(jsonlite)
})
set.seed(1)

# `groups` has a row for each way of grouping the series. The columns of hts are the total, the groups, the series.
case <- function(name, groups, periods) {
  n <- ncol(groups)
  sizes <- exp(runif(n, 2, 6))
  y <- round(t(sizes * t(10 + rnorm(periods) + matrix(rnorm(periods * n), periods))), 1)
  rownames(groups) <- letters[seq_len(nrow(groups))]
  data <- gts(ts(y), groups)
  every <- aggts(data)
  # The median of the last three is not linear, so these forecasts do not add up.
  errors <- apply(every, 2, function(x) sapply(4:periods, function(t) x[t] - median(x[t - 1:3])))
  base <- apply(every, 2, function(x) c(median(tail(x, 3)), max(tail(x, 5))))
  reconciled <- MinT(base, groups = get_groups(data), residual = errors, covariance = "shr", keep = "bottom")
  first <- c(tail(seq_len(ncol(every)), n), seq_len(ncol(every) - n))
  members <- apply(as.matrix(smatrix(data))[seq_len(ncol(every) - n), ], 1, function(row) I(which(row == 1) - 1))
  list(data = name, groups = unname(members), forecasts = t(base[, first]), errors = t(errors[, first]),
       reconciled = t(reconciled))
}

write_json(list(mint = list(
  case("families", rbind(c(1, 1, 1, 2, 2, 3, 3)), 40),
  case("crossed", rbind(rep(1:3, each = 4), rep(1:4, 3)), 30),
  case("more series than periods", rbind(rep(1:5, each = 6)), 15)
)), "tests/reference/hierarchy.json", auto_unbox = TRUE, digits = NA)
