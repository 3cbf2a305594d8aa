"""Formulas that take ARMA coefficients instead of data: autocorrelations, weights, roots and simulation."""

import math
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from xlforecast.cells import MOST_ROWS, Table
from xlforecast.engine.arima.models import LONGEST_LAG
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.theory import Process, partial_autocorrelations
from xlforecast.engine.arrays import Array
from xlforecast.errors import FormulaError
from xlforecast.functions.core.model_options import RANDOM_SEED
from xlforecast.functions.core.registry import Example, Key, Output, formula
from xlforecast.functions.core.verdicts import VERDICT
from xlforecast.options.common import LONGEST_PERIOD
from xlforecast.options.kinds import Amount, Number, Numbers, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables

ROOTS_HEADER = ("Part", "Real", "Imaginary", "Modulus", "Inverse real", "Inverse imaginary", "Cycle")

_COEFFICIENTS = Numbers(Number(-1e6, 1e6), 400)
_AR = Option("ar", _COEFFICIENTS, "The AR coefficients, from lag 1. Default: none.")
_MA = Option("ma", _COEFFICIENTS, "The MA coefficients, from lag 1, with a plus sign. Default: none.")
_SAR = Option("sar", _COEFFICIENTS, "The seasonal AR coefficients.")
_SMA = Option("sma", _COEFFICIENTS, "The seasonal MA coefficients.")
_PERIOD = Option("period", Whole(2, LONGEST_PERIOD), "The season's length, which the seasonal parts need.")
_SEASONAL = (_SAR, _SMA, _PERIOD)
_LAGS = Option("lags", Whole(1, 5000), "How many lags. Default: 20, or three seasons.")
_D = Option("d", Whole(0, 3), "The number of differences.", 0)
_SEASONAL_D = Option("seasonal_d", Whole(0, 2), "The number of seasonal differences.", 0)
_N = Option("n", Whole(1, MOST_ROWS), "How many values.", required=True)
_CONST = Option("const", Amount(), "The mean of the differenced series.", 0)
_SIGMA = Option("sigma", Amount(is_positive=True), "The errors' standard deviation.", 1)
_HEADER = Option("header", YesNo(), "Whether the column has a heading.", False)


def _process(options: Options) -> Process:
    ar, ma, sar, sma = (each or () for each in (options[_AR], options[_MA], options[_SAR], options[_SMA]))
    counts = len(ar), options.get(_D) or 0, len(ma), len(sar), options.get(_SEASONAL_D) or 0, len(sma)
    order = Order(*counts, options[_PERIOD] or 1)
    if order.is_seasonal and order.period == 1:
        raise FormulaError("A seasonal part needs the length of the season: give period, such as period=12.")
    if order.longest_lag > LONGEST_LAG:
        raise FormulaError(f"The coefficients reach past the limit of lag {LONGEST_LAG:,}: give fewer.")
    return Process(order, np.array([*ar, *ma, *sar, *sma], float))


def _lags(options: Options) -> int:
    return options[_LAGS] or max(20, 3 * (options[_PERIOD] or 1))


class _ByLag(NamedTuple):
    columns: dict[str, Array]
    variance: float = math.nan


def _by_lag(first: str, second: str) -> list[Output]:
    def rows(result: _ByLag) -> tables.Rows:
        return zip(count(1), *(values.tolist() for values in result.columns.values()))

    def alone(name: str) -> Output:
        def render(result: _ByLag, options: Options) -> Table:
            return [[tables.finite(each)] for each in result.columns[name].tolist()]

        return Output(name.lower(), f"The {name} column alone.", render, is_table=False)

    return [Output.rows("table", ("Lag", first, second), rows), alone(first), alone(second)]


@formula(
    "ARIMA",
    arguments=[_AR, _MA, _LAGS],
    options=_SEASONAL,
    outputs=_by_lag("ACF", "PACF"),
    keys=[Key("variance", "The series' variance, for errors of variance 1.")],
    example=Example(None, (0.7, -0.3, 12)),
)
def ARMA_ACF(options: Options) -> _ByLag:
    """Gives the autocorrelations and partial autocorrelations that ARMA coefficients imply.

    The model is y(t) = ar1 y(t-1) + ... + e(t) + ma1 e(t-1) + ..., and must be stationary.
    """
    covariances = _process(options).autocovariances(_lags(options))
    columns = {"ACF": covariances[1:] / covariances[0], "PACF": partial_autocorrelations(covariances)}
    return _ByLag(columns, float(covariances[0]))


@formula(
    "ARIMA",
    arguments=[_AR, _MA, _LAGS],
    options=[*_SEASONAL, _D, _SEASONAL_D],
    outputs=_by_lag("Psi", "Pi"),
    example=Example(None, (0.7, -0.3, 12)),
)
def ARMA_WEIGHTS(options: Options) -> _ByLag:
    """Gives an ARIMA model's weights on past errors (psi) and on past values (pi).

    y(t) = e(t) + psi1 e(t-1) + psi2 e(t-2) + ... = e(t) + pi1 y(t-1) + pi2 y(t-2) + ...
    """
    psi, pi = _process(options).weights(_lags(options))
    return _ByLag({"Psi": psi, "Pi": pi})


def _verdict(process: Process) -> str:
    stationary, invertible = process.is_stationary, process.is_invertible
    subject = "The differenced series" if process.order.differences else "The model"
    joint = "and" if stationary == invertible else "but"
    first, second = ("" if each else "not " for each in (stationary, invertible))
    return f"{subject} is {first}stationary {joint} {second}invertible."


def root_rows(process: Process) -> Table:
    """The roots, and a verdict. A cycle is the period of a root's oscillation: 2 pi over its angle."""
    rows: Table = []
    for part, roots in process.roots().items():
        for root in roots.tolist():
            root = complex(*(x if abs(x) > 1e-12 * abs(root) else 0.0 for x in (root.real, root.imag)))
            angle, inverse = abs(math.atan2(root.imag, root.real)), 1 / root
            cycle = 2 * math.pi / angle if angle else None
            rows += [[part.upper(), root.real, root.imag, abs(root), inverse.real, inverse.imag + 0.0, cycle]]
    return [*rows, ["Verdict", _verdict(process)]]


@formula(
    "ARIMA",
    arguments=[_AR, _MA],
    options=_SEASONAL,
    outputs=[
        Output.rows("roots", ROOTS_HEADER, root_rows, ", then a verdict."),
        Output.cell(VERDICT.name, VERDICT.help, _verdict),
    ],
    keys=[
        Key("stationary", "1 if it is, else 0.", lambda process, _: int(process.is_stationary)),
        Key("invertible", "1 if it is, else 0.", lambda process, _: int(process.is_invertible)),
    ],
    example=Example(None, ("1.2 -0.5", 0.4)),
)
def ARMA_ROOTS(options: Options) -> Process:
    """Gives the roots of an ARMA model's polynomials, and says whether it is stationary and invertible.

    The polynomials are 1 - ar1 B - ... and 1 + ma1 B + ...; every root must have a modulus above 1.
    EViews prints the inverse roots.
    """
    return _process(options)


def _drawn(which: int, heading: str, pair: tuple[Array, Array], options: Options) -> Table:
    return tables.of_columns({heading: pair[which]}, options)


@formula(
    "ARIMA",
    arguments=[_N, _AR, _MA, _D],
    options=[*_SEASONAL, _SEASONAL_D, _CONST, _SIGMA, RANDOM_SEED, _HEADER],
    outputs=[
        Output("series", "The values, in a column.", partial(_drawn, 0, "Value"), is_table=False),
        Output("errors", "The errors behind them.", partial(_drawn, 1, "Error"), is_table=False),
    ],
    example=Example(None, (100, 0.7)),
)
def ARIMA_SIMULATE(options: Options) -> tuple[Array, Array]:
    """Draws a series from an ARIMA model: white noise by default, a random walk with d=1.

    A stationary part starts from its own distribution, and a sum of differences from zero.
    """
    return _process(options).simulate(options[_N], options[_CONST], options[_SIGMA], options[RANDOM_SEED])
