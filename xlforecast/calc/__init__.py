"""`xlforecast calc`: calculates the formulas of an .xlsx file without Excel. Start at `calculation`."""
