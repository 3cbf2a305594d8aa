"""Forecast evaluation: accuracy measures, holdouts, backtests and the Diebold-Mariano test."""
