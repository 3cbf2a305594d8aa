"""The language of formulas: their syntax, the areas that they refer to, and names."""
