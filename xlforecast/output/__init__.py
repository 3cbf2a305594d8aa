"""Results laid out as the cells that a sheet gets."""
