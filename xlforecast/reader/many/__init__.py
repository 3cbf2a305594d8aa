"""A table of many series, wide or long, read by whole columns."""
