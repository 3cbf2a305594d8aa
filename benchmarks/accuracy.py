"""Does our optimiser get as far as R's? Fits the same models to every sixth monthly and quarterly M3 series.

    uv run --group accuracy python benchmarks/accuracy.py        needs R with the forecast package

"Better" is by more than 0.01 in log-likelihood. Exits with 1 if a fit of ours fails, or if R is better in
over 1% of a model's fits.
"""

import sys

import numpy as np
from m3 import from_r, sample

import xlforecast as xl
from xlforecast.engine.arrays import Array
from xlforecast.engine.smoothing.ets import Ets, Parts

MODELS = (
    *("ETS(A,N,N)", "ETS(A,A,N)", "ETS(A,Ad,N)", "ETS(A,N,A)", "ETS(A,A,A)", "ETS(A,Ad,A)"),
    *("ETS(M,N,N)", "ETS(M,A,N)", "ETS(M,Ad,N)", "ETS(M,N,A)", "ETS(M,A,A)", "ETS(M,Ad,A)"),
    *("ETS(M,N,M)", "ETS(M,A,M)", "ETS(M,Ad,M)", "ETS(M,M,N)", "ETS(M,Md,M)", "ETS(A,A,M)"),
    *("ARIMA(0,1,1)(0,1,1)", "ARIMA(1,1,1)(1,1,1)", "ARIMA(2,0,0)(1,1,0)"),
    *("ARIMA(1,0,1)", "ARIMA(1,1,1)", "ARIMA(0,2,2)", "ARIMA(2,1,2)"),
)


def ours(model: str, y: Array, m: int) -> float:
    try:
        if model.startswith("ETS"):  # the search's own result, even where the formula would steady it
            parts = Parts(*model[4:-1].split(","))
            return Ets(parts, None if parts.season == "N" else m).closest_fit(y).loglik
        return float(xl.TS_FORECAST(y, 1, model, f"period={m}; output=loglik"))
    except xl.FormulaError:
        return np.nan


def main() -> int:
    series, misses, is_met = sample(6), [], True
    print(f"{len(series)} series\n")
    print("| Model | We fail | R fails | R is better | We are better |\n|---|--:|--:|--:|--:|")
    for model, theirs in zip(MODELS, from_r("accuracy.R", series, *MODELS).T, strict=True):
        mine = np.array([ours(model, y, m) for y, m in series])
        gain = mine - theirs
        counts = np.isnan(mine), np.isnan(theirs), gain < -0.01, gain > 0.01
        print(f"| {model} | {' | '.join(str(count.sum()) for count in counts)} |")
        misses += [f"{model}, series {i + 1}: {gain[i]:.3f}" for i in np.flatnonzero(counts[0] | counts[2])]
        is_met &= not counts[0].any() and counts[2].mean() <= 0.01
    print("", *misses, sep="\n")
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main())
