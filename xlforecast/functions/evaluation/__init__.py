"""Choosing, combining and judging models."""
