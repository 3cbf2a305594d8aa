"""The formulas for exponential smoothing, Theta, intermittent demand and the naive forecasts."""
