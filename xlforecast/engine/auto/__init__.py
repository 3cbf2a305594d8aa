"""AUTO, the default forecast: the mean of several models of an adjusted series, with calibrated intervals.

`model.Auto.fit` takes these steps. `preparation` runs steps 2 to 4, and `adjustment` undoes them.

1. `sales`, `young`: leave out the time before a launch, the pipeline fill and returns. Find closed periods.
2. `search`: estimate the `effects` of regressors, the calendar and a long cycle, by a robust `regression`.
3. `screening`: set aside `anomalies` that no `recurrence` explains, and level steps. `findings` words them.
4. `young`: estimate the season of a short history.
5. `pool`: fit the member models to what is left, and drop the unfit. `ensemble.combination` averages them.
6. `calibration`: scale and skew the intervals so that they cover real outcomes.

Slow movers get the one model in `sales.demand` in place of steps 2 to 6.
docs/methods/forecasting.md gives the rules. benchmarks/business.py and competition.py measure a change.
"""
