"""Cleaning and transforming a series."""
