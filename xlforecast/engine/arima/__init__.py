"""Seasonal ARIMA and autoregression: estimation, forecasts, order selection and theory."""
