"""Models made of other models: combinations, seasonal adjustment and hierarchies."""
