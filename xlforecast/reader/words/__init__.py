"""Words in `x`, which become 0/1 regressors: a column of categories, or a list of dated events."""
