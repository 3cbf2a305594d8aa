# What the scripts that make reference values share.
suppressMessages({
  library(forecast)
  library(jsonlite)
})

shipped <- function(name, frequency) {
  ts(read.csv(file.path("xlforecast/demos/data", paste0(name, ".csv")))[[2]], frequency = frequency)
}
v <- as.numeric
