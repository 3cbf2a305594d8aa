"""Stage 3: which columns are times, values, names or regressors."""
