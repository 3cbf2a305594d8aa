"""Tests and measures that describe a series."""
