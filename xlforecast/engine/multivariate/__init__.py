"""Multivariate models and tests. Arrays have a row for each period and a column for each series."""
