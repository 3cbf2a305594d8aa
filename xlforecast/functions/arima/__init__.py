"""The formulas of ARIMA and autoregression."""
