"""Least squares, linear regression models and trend curves."""
