"""Exponential smoothing, the Theta method, and Croston's method for intermittent demand.

SES, Brown and Holt (`models`), `holt_winters` and `ets` share one recursion (`kernels`). Each states its
settings as a `form.Form`. `estimation` and `search` find the parameters, and `fits` forecasts with them.
"""
