"""Describing, cleaning, transforming and filtering a series."""
