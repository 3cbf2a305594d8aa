"""Linear filters and smoothers."""
