"""Descriptive statistics, correlograms, quantile plots and spectra."""
