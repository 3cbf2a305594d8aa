"""Threshold and neural autoregression."""
