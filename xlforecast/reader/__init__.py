"""Cells to arrays and back. Knows no host."""
