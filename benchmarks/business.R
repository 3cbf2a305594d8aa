# Writes the data sets of business_panels.py and stock.py to the folder that is named, a CSV file each.
folder <- commandArgs(TRUE)[1]
sets <- list(
  modeldata = "Chicago",
  fpp3 = c("melb_walkers", "us_gasoline", "aus_vehicle_sales", "nsw_offences", "ny_childcare"),
  bayesm = "orangeJuice",
  expsmooth = c("carparts", "hospital", "jewelry", "utility", "vehicles"),
  tsibbledata = c("aus_retail", "PBS"),
  forecast = "taylor"
)
for (package in names(sets)) for (name in sets[[package]]) {
  x <- get(data(list = name, package = package))
  if (name == "orangeJuice") x <- x$yx
  x <- if (is.ts(x)) unclass(x) else lapply(x, unclass)  # dates become days since 1970
  write.csv(as.data.frame(x), file.path(folder, paste0(name, ".csv")), row.names = FALSE)
}
