"""What is slow or greedy below the limits, in seconds and peak memory. Needs Linux or macOS.

    uv run python benchmarks/limits.py slowest           # the slowest calls found, at full size
    uv run python benchmarks/limits.py screen [PATTERN]  # every formula's outputs, choices and counts
    uv run python benchmarks/limits.py call 'SES(y(ROWS))' ...

Each call runs as from a sheet, in a child process under caps. The screen runs a call at a hundredth of its
size, and then at a tenth unless that was instant or slow. It prints those that would pass 20 s or 2 GB at
full size. That overstates a call that a limit stops sooner, or that uses only the latest rows, so follow it
up with `call`.
"""

import argparse
import gc
import math
import os
import re
import resource
import signal
import sys
import time
from collections.abc import Iterator
from multiprocessing import Pipe
from typing import NamedTuple

import numpy as np

import xlforecast as xl
from xlforecast.cli.warm_up import warm_up
from xlforecast.engine.runtime.fit_cache import FITS
from xlforecast.functions.core.registry import FORMULAS, Data, Formula
from xlforecast.options.common import READING
from xlforecast.options.kinds import Choice, Whole, Wholes, WordOr, YesNo

ROWS = 1_048_000  # leaves room for a header and a forecast
MOST_BYTES = 6 * 2**30
NOTED_SECONDS, NOTED_GB = 20, 2


def y(n, period=12, gaps=0.0, seed=1):
    """Above zero, with a wandering level and a season."""
    random = np.random.default_rng(seed)
    level = np.cumsum(random.standard_normal(n)) / 2
    values = 100 + level - level.min() + 10 * np.sin(2 * np.pi * np.arange(n) / period)
    values += 2 * random.standard_normal(n)
    values[1:-1][random.random(n - 2) < gaps] = np.nan
    return values.tolist()


def returns(n):
    """From a GARCH(1,1) with heavy tails."""
    variance, values = 1.0, []
    for shock in (np.random.default_rng(1).standard_t(8, n) * 0.866).tolist():
        values.append(shock * math.sqrt(variance) / 100)
        variance = 0.02 + (0.08 * shock**2 + 0.9) * variance
    return values


def x(n, columns=2):
    return np.random.default_rng(2).standard_normal((n, columns)).tolist()


def table(n, columns=3):
    rows = np.transpose([y(n, seed=seed) for seed in range(columns)]).tolist()
    return [[f"s{i}" for i in range(columns)], *rows]


def hourly(n):
    return [[36526 + hour / 24, value] for hour, value in enumerate(y(n, 24))]


class Cost(NamedTuple):
    seconds: float
    gb: float
    fault: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.gb:.1f} GB {self.fault}".strip()


def cost_of(call: str, most_seconds: int) -> Cost:
    """Making the data takes none of the seconds, but counts in the memory."""
    reader, writer = Pipe(False)
    if not (child := os.fork()):
        try:
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
            name, _, rest = call.partition("(")
            arguments, fault = eval(f"[{rest[:-1]}]"), ""  # noqa: S307
            began = time.monotonic()
            signal.alarm(most_seconds)
            try:
                FORMULAS[name].call(arguments, in_sheet=True)
            except xl.FormulaError as error:
                fault = f"refused: {error}"
            except Exception as error:
                fault = f"FAILED: {error!r}"
            writer.send((time.monotonic() - began, fault))
        except Exception as error:
            writer.send((0.0, f"FAILED to make the data: {error!r}"))
        finally:
            os._exit(0)
    usage = os.wait4(child, 0)[2]
    seconds, fault = reader.recv() if reader.poll() else (most_seconds, "STOPPED")
    return Cost(seconds, usage.ru_maxrss / 2 ** (30 if sys.platform == "darwin" else 20), fault)


ARGUMENTS = {
    "y": "y({n})", "z": "y({n})", "prices": "y({n})", "actual": "y({n})", "returns": "returns({n})",
    "forecast": "y({n}, seed=2)", "forecast1": "y({n}, seed=2)", "forecast2": "y({n}, seed=3)",
    "data": "table({n})", "x": "x({n} + 24)", "n": "{n}", "period": "12", "window": "12", "power": "0.5",
    "weights": "[0.2, 0.3, 0.5]", "restrictions": "'b1=0'", "at": "50", "frequency": "'day'",
    "covariance": "y({n} + 24)", "transition": "1", "design": "1", "state_cov": "'?'", "obs_cov": "'?'",
}  # fmt: skip
OWN_ARGUMENTS = {"CCF": "y({n}), y({n}, seed=2)", "TS_RESAMPLE": "hourly({n}), 'day'"}
SHORT = 300
# These fits are costly in themselves, so their other options and outputs are tried on a cheaper one.
CHEAPER = {
    "ARIMA_FORECAST": "order=(1,1,1)(0,1,1)12", "ARIMA_FIT": "order=1,1,1", "AR_FIT": "order=3",
    "ARIMA_SELECT": "max_p=1; max_q=0; max_sp=0; max_sq=0", "RISK_BACKTEST": "days=5",
    "HOLTWINTERS": "alpha=0.2; beta=0.01; gamma=0.1; seasonal=additive", "ETS_FORECAST": "model=MNN",
    "TAR_FORECAST": "order=2; delay=1", "NNAR_FORECAST": "lags=2; networks=1; nodes=1",
    "TS_BACKTEST": "model=SES", "TS_COMPARE": "models=SES | NAIVE", "INTERVENTION": "order=0,1,1; kind=step",
    "TRANSFER_FIT": "order=1,1,0; noise=0,1,1; xorder=0,0,0", "STRUCTURAL_FORECAST": "model=level",
    "TS_FORECAST": "model=COMBINE(SES | NAIVE)", "TS_BATCH": "model=SES",
    **{name: "lags=2" for name in FORMULAS if re.match("VAR_|VECM|GRANGER|JOHANSEN", name)},
    "VAR_SELECT": "max_lags=2",
}  # fmt: skip
UNCOUNTED = {
    "seed",
    "header",
    "onerror",
    "wait",
    "dates",
    "criterion",
    "units",
    "evaluation",
    *(option.name for option in READING),
}


def _call(formula: Formula, n: object, *options: str) -> str:
    required = formula.positions[: formula.n_required]
    named = [part for part in required if not isinstance(part, Data) and f"{part.name}=" in str(options)]
    arguments = ", ".join("None" if part in named else ARGUMENTS[part.name] for part in required)
    arguments = OWN_ARGUMENTS.get(formula.name, arguments).format(n=n)
    text = "; ".join(filter(None, options))
    return f"{formula.name}({', '.join(filter(None, (arguments, text and repr(text))))})"


def _of_registry(formula: Formula) -> Iterator[tuple[str, int]]:
    """Calls with N for a size, each with the most that N can be."""
    options = {name: each for name, each in formula.options.items() if name not in UNCOUNTED}
    views = [f"output={output.name}" for output in formula.outputs[1:]]
    choices = ["transform=auto"] if "transform" in options else []
    counts = {}
    for name, option in options.items():
        kind = option.kind.number if isinstance(option.kind, WordOr) else option.kind
        if isinstance(kind, YesNo):
            choices.append(f"{name}={'no' if option.default else 'yes'}")
        elif isinstance(kind, Choice):
            choices += [f"{name}={word}" for word in kind.choices if word != option.default]
        elif isinstance(kind, Whole | Wholes) and name != "n" and "<" not in name:
            counts[name] = int(kind.high)
    season = "period=12" if "period" in options and formula.n_ranges > 0 else ""
    usual = [*CHEAPER.get(formula.name, "").split("; "), season]

    def varied(n: object, *own: str) -> str:
        parts = {part.partition("=")[0]: part for part in (*usual, *own)}
        return _call(formula, n, *parts.values())

    if formula.n_required:
        yield from ((_call(formula, "N", each), ROWS) for each in ("", season))
        yield _call(formula, "N", season).replace("(y(N)", "(y(N, gaps=0.05)"), ROWS
        yield from ((varied("N", each), ROWS) for each in (*views, *choices))
    for name, most in counts.items():
        call = varied("N", f"{name}={most}")
        yield call.replace("y(N)", "y(N, 1000)") if name == "period" else call, ROWS
        if name in ("h", "horizon", "paths"):
            ways = [each for each in choices if name != "paths" or re.search("bootstrap|simul|filter", each)]
            yield from ((varied(SHORT, f"{name}=N", each), most) for each in ("", *views, *ways))


def _screen(call: str, most: int) -> None:
    costs: list[Cost] = []
    for part in (100, 10):
        costs.append(cost := cost_of(re.sub(r"\bN\b", str(most // part), call), 5))
        if not 0.1 < cost.seconds < 2:
            break
    growth = min(100, cost.seconds / costs[0].seconds) if len(costs) > 1 else part
    seconds, gb = cost.seconds * growth, (cost.gb - BASELINE.gb) * part
    if cost.fault.startswith("refused"):
        seconds, gb = max(each.seconds for each in costs) * 10, 0
    if seconds > NOTED_SECONDS or gb > NOTED_GB or cost.fault.isupper() or "FAILED" in cost.fault:
        print(f"{seconds:.0f} s? {gb:.1f} GB? {call}, N={most} | 1/{part}: {cost}"[:230], flush=True)


SLOWEST = (
    "HOLTWINTERS(y(ROWS), 12, 12)",
    "HOLTWINTERS(y(ROWS, 1000), 12, 1000)",
    "ARIMA_SELECT(y(13_000, gaps=0.05), 'period=12')",
    "ARIMA_FIT(y(3000), None, x(3000, 50), 'period=12')",
    "ARIMA_FIT(y(190_000), '1,0,1', x(190_000, 50))",
    "GARCH_FIT(returns(ROWS), 'EGARCH(10,10) dist=skewt')",
    "STRUCTURAL_FORECAST(y(22_000), 'period=12')",
    "TAR_FORECAST(y(1000), 1000, 2, 1, 'interval=empirical')",
    "REGRESS(y(19_000), x(19_000, 500), 'se=hac; kernel=qs')",
    "RISK_BACKTEST(returns(17_600), 0.99, 'EGARCH dist=ged', 1000)",
    "TS_SIMULATE(y(300), 1000, 'AUTO', 'output=total')",
    "TS_BACKTEST(y(3000), 'AUTO period=12', 12, 1000)",
    "TS_BATCH(table(120, 16_000), 12, 'AUTO period=12')",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("job", choices=("slowest", "screen", "call"))
    parser.add_argument("texts", nargs="*", help="patterns that pick calls, or the calls themselves")
    parser.add_argument("--seconds", type=int, default=300, help="the cap on a call at full size")
    flags = parser.parse_intermixed_args()
    for formula in FORMULAS.values():
        warm_up(formula)
    FITS.clear()
    gc.freeze()
    BASELINE = cost_of("SES(y(10))", 5)
    if flags.job == "screen":
        for case in dict.fromkeys(case for each in FORMULAS.values() for case in _of_registry(each)):
            if re.match("|".join(flags.texts), case[0]):
                _screen(*case)
    else:
        for call in flags.texts or SLOWEST:
            print(f"{call} | {cost_of(call, flags.seconds)}", flush=True)
