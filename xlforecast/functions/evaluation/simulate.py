"""TS_SIMULATE: simulated paths of any model, and the distribution of demand over a lead time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.preprocessing.transform import TransformedFit
from xlforecast.engine.simulation import PATHS
from xlforecast.errors import FormulaError
from xlforecast.functions.core.any_model import MODEL, PASSED_ON, recipe_of
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.forecast_views import ahead, by_level
from xlforecast.functions.core.forecasters import X
from xlforecast.functions.core.model_options import RANDOM_SEED
from xlforecast.functions.core.registry import EVALUATION, Y_RANGE, Example, Key, Output, formula
from xlforecast.options.common import DATES, H, reading
from xlforecast.options.kinds import Probabilities, Whole, YesNo
from xlforecast.options.option import Option, Options
from xlforecast.output import tables
from xlforecast.reader import read_y_and_x

_SHOWN = 20
_DRAWN = 20_000  # a 95% safety stock is then within about 1% of its exact value
_LEAST_DRAWN = 100
_MOST_SHOWN = 16_000  # a sheet has 16,384 columns
_MOST_CELLS = 1_000_000
_SERVICE = 0.95
_PATHS = Option(
    "paths",
    Whole(1, 1_000_000),
    f"How many futures are drawn. Default: {_SHOWN} to show, and {_DRAWN:,} for the other outputs.",
)
_LEVEL = Option(
    "level",
    Probabilities(),
    "The service level: the chance of being at or below a quantile. Default: 95 for a key, and a "
    "few usual ones for a table.",
)
_BIASADJUST = Option(
    "biasadjust",
    YesNo(),
    "Under a transform, measure safety stock from the forecasts with this setting, and show them. "
    "Default: from the futures' mean.",
)


@dataclass
class _Simulation:
    fitted: Fitted
    options: Options

    def paths(self, count: int, is_shown: bool = False) -> Array:
        """A row for each path, and a column for each period that a forecast would show."""
        forecast = ahead(self.fitted, self.options)
        if is_shown and (count > _MOST_SHOWN or count * forecast.h > _MOST_CELLS):
            raise FormulaError(
                f"The table is past the limit of {_MOST_SHOWN:,} paths or {_MOST_CELLS:,} cells: "
                "lower paths or h, or use output=total or output=quantiles."
            )
        return self.fitted.paths(forecast.h, count)[:, forecast.steps]

    def sample(self, levels: Sequence[float] = ()) -> Array:
        """As many paths as the options ask for, which must be enough for quantiles at `levels`."""
        of_model = self.fitted.intervals.paths
        count = self.options[_PATHS] or (_DRAWN if of_model == PATHS else of_model)
        least = max([_LEAST_DRAWN, *(math.ceil(round(1 / min(level, 1 - level), 3)) for level in levels)])
        if count < least:
            cure = "raise paths, or use a less extreme level" if least > _LEAST_DRAWN else "raise paths"
            raise FormulaError(f"This figure needs at least {least:,} paths and there are {count:,}: {cure}.")
        return self.paths(count)

    def plan(self) -> Array | None:
        """The point forecasts to measure safety stock from: only under a transform, with biasadjust."""
        if self.options[_BIASADJUST] is None or not isinstance(self.fitted.fit, TransformedFit):
            return None
        return ahead(self.fitted, self.options).point

    def stock(self, default_levels: Sequence[float]) -> Table:
        """A row for each service level: the total's quantile, its mean, the safety stock and any plan."""
        levels = self.options[_LEVEL] or default_levels
        totals = self.sample(levels).sum(axis=1)
        mean, forecasts = float(_mean(totals)), self.plan()
        plan = [] if forecasts is None else [float(forecasts.sum())]
        base = plan[0] if plan else mean
        rows = zip(levels, np.quantile(totals, levels).tolist(), strict=True)
        return [[level, *map(tables.finite, (total, mean, total - base, *plan))] for level, total in rows]


def _mean(values: Array) -> Array:
    """The mean over the rows, taken around the first so that equal values give exactly that value."""
    return np.asarray(values[0] + (values - values[0]).mean(axis=0))


def _paths(simulation: _Simulation, options: Options) -> Table:
    paths = simulation.paths(options[_PATHS] or _SHOWN, is_shown=True)
    columns = [(f"Path {i}", path) for i, path in enumerate(paths, 1)]
    return tables.ahead(simulation.fitted.series, columns, options)


def _total(simulation: _Simulation, options: Options) -> Table:
    rows = simulation.stock((0.5, 0.8, 0.9, _SERVICE, 0.99))
    return tables.table(("Level", "Total", "Mean", "Safety stock", "Forecast")[: len(rows[0])], rows, options)


def _quantiles(simulation: _Simulation, options: Options) -> Table:
    levels = options[_LEVEL] or (0.05, 0.5, _SERVICE)
    paths = simulation.sample(levels)
    names = by_level(levels, "Quantile")
    columns = [("Mean", _mean(paths)), *zip(names, np.quantile(paths, levels, axis=0), strict=True)]
    if (forecasts := simulation.plan()) is not None:
        columns.append(("Forecast", forecasts))
    return tables.ahead(simulation.fitted.series, columns, options)


def _moment(simulation: _Simulation, key: str) -> Cell:
    totals = simulation.sample().sum(axis=1)
    return float(_mean(totals) if key == "total_mean" else (totals - totals[0]).std(ddof=1))


def _stock(simulation: _Simulation, key: str) -> Table:
    return [[row[1 if key == "reorder_point" else 3] for row in simulation.stock((_SERVICE,))]]


@formula(
    EVALUATION,
    arguments=[
        Y_RANGE,
        replace(H, help="How many periods ahead, such as a lead time. Default: two seasons, or 10."),
        MODEL,
        _PATHS,
        X,
    ],
    options=[_LEVEL, _BIASADJUST, *PASSED_ON, DATES],
    outputs=[
        Output("paths", "Period | Path 1 | Path 2...", _paths),
        Output(
            "total", "Level | Total | Mean | Safety stock: quantiles of the sum of the h periods.", _total
        ),
        Output("quantiles", "Period | Mean | Quantile 5% | Quantile 50% | Quantile 95%", _quantiles),
    ],
    keys=[
        Key("reorder_point", "The total that the h periods stay within, with the chance level.", _stock),
        Key("safety_stock", "The reorder point less the mean total.", _stock),
        Key("total_mean", "The mean of the sum of the h periods.", _moment),
        Key("total_sd", "Its standard deviation.", _moment),
    ],
    example=Example("air_passengers", (12, "THETA"), needed=3),
)
def TS_SIMULATE(y: object, x: object, options: Options) -> _Simulation:
    """Draws possible futures from a model, or gives quantiles of their sum, such as a lead time's demand.

    Errors carry on from one period to the next, so adding up a forecast's limits does not give these.
    """
    own = _PATHS.name, RANDOM_SEED.name  # they apply here even to a model that simulates nothing by itself
    recipe = recipe_of(options.only(each for each in (MODEL, *PASSED_ON) if each.name not in own))
    fitted = recipe.fit(*read_y_and_x(y, x, reading(options)), cached=True)
    if (seed := options.get(RANDOM_SEED)) is not None:
        fitted = replace(fitted, intervals=fitted.intervals._replace(seed=seed))
    return _Simulation(fitted, options)
