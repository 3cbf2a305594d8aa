"""The formulas of regression, trend curves and seasonal regressors."""
