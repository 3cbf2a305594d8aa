"""The formulas for several series at once."""
