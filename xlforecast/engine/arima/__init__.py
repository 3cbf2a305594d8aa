"""Seasonal ARIMA by exact maximum likelihood."""
