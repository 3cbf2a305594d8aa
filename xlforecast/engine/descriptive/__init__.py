"""Descriptive statistics: moments, correlations, quantiles, seasonality and spectra."""
