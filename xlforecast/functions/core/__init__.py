"""What all formulas share: the registry, model families, and the common options and outputs."""
