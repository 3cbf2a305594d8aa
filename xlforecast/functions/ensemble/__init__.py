"""COMBINE and ADJUSTED: the model texts that are built from other models."""
