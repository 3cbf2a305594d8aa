"""The multivariate formulas: VAR, VECM, Granger causality and cointegration."""
