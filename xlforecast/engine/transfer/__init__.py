"""Transfer function and intervention models: responses to inputs over time, with ARIMA noise."""
