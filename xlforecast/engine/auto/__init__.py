"""AUTO, the default forecast: the mean of several models, with calibrated prediction intervals.

`model.Auto.fit` takes these steps, and a forecast undoes the first two:

1. `zeros`: drop the zeros before a product's launch, and fill in the periods in which it is never sold.
2. `effects`: estimate the effects of regressors and of a long cycle, and remove them.
3. `pool`: fit the member models to what is left, and drop the unfit. `ensemble.combination` averages them.
4. `calibration`: scale the combination's intervals so that they cover real outcomes.

docs/methods/forecasting.md gives the rules in full, and benchmarks/competition.py measures a change to them.
"""
