"""The outputs and keys that the decompositions share."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.engine.arrays import Array
from xlforecast.engine.decomposition.classical import is_better_in_logs
from xlforecast.engine.decomposition.parts import Parts, without
from xlforecast.engine.descriptive.seasonality import seasonal_strength
from xlforecast.engine.preprocessing.cleaning import replacements
from xlforecast.errors import FormulaError
from xlforecast.functions.core.fit_views import MISSING_KEY
from xlforecast.functions.core.registry import Key, Output
from xlforecast.functions.core.seasons import drifts, latest_season
from xlforecast.functions.decomposition.options import ALL_OPTIONS, METHOD, METHODS, PERIODS, SEASONAL
from xlforecast.options.common import DATES, MISSING
from xlforecast.options.option import Options
from xlforecast.output import tables
from xlforecast.output.tables import blanked
from xlforecast.reader.kernels import Integers
from xlforecast.reader.series import NONE, Series

_LABELS = {
    "ma1": "ma1",
    "sma1": "sma1",
    "henderson": "Henderson trend's length",
    "ic_ratio": "I/C ratio",
    "msr": "Moving seasonality ratio",
    "inner": "Inner rounds",
    "outer": "Robustness rounds",
}
_WEAK_SEASON = 0.2
_FAR_OUT = 6  # interquartile ranges


class Decomposed(NamedTuple):
    series: Series
    """As it was read."""
    complete: Series
    """As it was decomposed: with no gap, and with a period for each holiday."""
    own: Integers | slice
    """Where the periods of `series` are in `complete`."""
    periods: tuple[int, ...]
    method: str
    is_multiplicative: bool
    parts: Parts

    @property
    def season(self) -> Array:
        """All the seasons combined."""
        return reduce(np.multiply if self.is_multiplicative else np.add, self.parts.seasons)

    @property
    def adjusted(self) -> Array:
        return without(self.complete.values, self.season, self.is_multiplicative)

    def unseen(self, period: int) -> Integers:
        """The periods whose place in the season has no value in any cycle, so that nothing is known of it."""
        gaps = self.complete.gaps
        if not len(gaps):
            return gaps
        counts = np.bincount(np.arange(len(self.complete.values)) % period)
        is_unseen = np.bincount(gaps % period, minlength=period) == counts
        return np.asarray(gaps[is_unseen[gaps % period]])

    @property
    def strength(self) -> float:
        """The strength of the strongest season, with the others taken out."""
        scale = np.log if self.is_multiplicative else np.asarray
        seasons = zip(self.parts.seasons, self.periods, strict=True)
        return max(seasonal_strength(scale(self.adjusted) + scale(each), period) for each, period in seasons)


def _columns(result: Decomposed, options: Options) -> list[tuple[str, Array]]:
    """The components by heading. A filled gap has no remainder, and is adjusted only on request."""
    parts, gaps, kind = result.parts, result.complete.gaps, " factor" if result.is_multiplicative else ""
    columns = [
        ("Trend", parts.trend),
        (f"Seasonal{kind}", blanked(result.season, result.unseen(result.periods[0]))),
        (f"Remainder{kind}", blanked(parts.remainder, gaps)),
        ("Adjusted", blanked(result.adjusted, NONE if options[MISSING] == "interpolate" else gaps)),
    ]
    if len(result.periods) > 1:
        columns += [
            (f"Seasonal{kind} {period}", blanked(season, result.unseen(period)))
            for period, season in zip(result.periods, parts.seasons, strict=True)
        ]
    return columns


def _beside(name: str, help: str, which: slice, is_table: bool = False) -> Output:
    def render(result: Decomposed, options: Options) -> Table:
        columns = {heading: values[result.own] for heading, values in _columns(result, options)[which]}
        return tables.along([(result.series, columns)], options)

    return Output(name, f"{help}, row for row beside the data.", render, is_table)


def _factors(result: Decomposed, options: Options) -> Table:
    """The table of factors. Its latest period dates a moving factor, and explains a fiscal quarter's name."""
    series = result.complete
    rows: Table = []
    for period, season in zip(result.periods, result.parts.seasons, strict=True):
        names, indices = map(list, zip(*latest_season(series, period), strict=True))
        values = blanked(season, result.unseen(period))[indices].tolist()
        columns = {"Season": names, "Factor" if result.is_multiplicative else "Effect": values}
        if options[DATES] != "no":
            columns["Latest period"] = series.cells(series.stamps[indices], options[DATES] == "text")
        if len(result.periods) > 1:
            columns["Season length"] = [period] * period
        rows += map(list, zip(*columns.values(), strict=True))
    return tables.table(list(columns), rows, options)


def _worst_outlier(result: Decomposed) -> str | None:
    y = result.complete.observed
    errors = np.abs(y - replacements(y, result.periods[-1], _FAR_OUT))[result.own]
    return None if np.isnan(errors).all() else result.series.place(int(np.nanargmax(errors)))


def _notes(result: Decomposed) -> list[str]:
    series, longest = result.complete, result.periods[-1]
    notes = [*series.remarks, *result.parts.notes]
    if holidays := len(series.values) - len(result.series.values):
        notes.append(f"Holidays ({holidays:,}) count as gaps, so that the days of the week stay in step.")
    if len(result.unseen(longest)):
        notes.append("A place in the season that never has a value has no seasonal figure.")
    if drifts(series, longest):
        notes.append(
            f"A year is a little over {longest:,} periods, so the season's names are the latest year's."
        )
    if len(series.values) < 3 * longest:
        notes.append("With under three seasons of data, much of the noise is taken for season.")
    elif result.strength < _WEAK_SEASON:
        notes.append("The season is weak, so its figures may be mostly noise.")
    if result.parts.figures.get("robust") != "yes" and (place := _worst_outlier(result)):
        notes.append(f"An outlier in {place} may distort the season: check it, or use robust STL.")
    if not result.is_multiplicative and series.values.min() > 0 and is_better_in_logs(series.values, longest):
        notes.append("A season that grows with the level fits better: try seasonal=multiplicative.")
    if series.values.min() >= 0 > result.adjusted.min():
        notes.append("Some adjusted values are below zero, though none of the data is.")
    return notes


def _summary(result: Decomposed, options: Options) -> Table:
    series, periods = result.series, result.periods
    if options[PERIODS]:
        source = "given"
    else:
        source = "from the dates" if result.complete.calendar.period else "detected in the values"
    if options[SEASONAL]:
        reason = "as set"
    else:
        reason = "the better fit" if result.complete.values.min() > 0 else "not all values are above zero"
    rows: Table = [
        *tables.sample_rows(series),
        ["Season length", periods[0] if len(periods) == 1 else " ".join(map(str, periods)), source],
        ["Seasonal", "multiplicative" if result.is_multiplicative else "additive", reason],
        ["Strength (0 to 1)", result.strength],
    ]
    given = options.given(*ALL_OPTIONS)
    for key, value in result.parts.figures.items():
        label = _LABELS.get(key) or key.replace("_", " ").capitalize()
        rows.append([label, value, "given"] if key in given else [label, value])
    rows += tables.note_rows(_notes(result))
    chosen = ["automatic"] if METHOD in options and not options[METHOD] else []
    return tables.table(["Method", METHODS[result.method], *chosen], rows, options)


COMPONENTS = _beside("components", "Trend | Seasonal | Remainder | Adjusted", slice(None), is_table=True)
ADJUSTED = _beside("adjusted", "The series without its season", slice(3, 4))
OUTPUTS = (
    Output(
        "factors",
        "Season | Factor (or additive Effect) | Latest period, by calendar position. A season that moves is "
        "given as it last stood.",
        _factors,
    ),
    _beside("trend", "The trend and cycle", slice(1)),
    _beside("seasonal", "The seasonal factors, or additive effects", slice(1, 2)),
    _beside("remainder", "What neither trend nor season explains", slice(2, 3)),
    Output("summary", "The method, every automatic choice, the season's strength and notes.", _summary),
)
KEYS = (
    Key("n", "Periods in the sample.", lambda result, _: len(result.series.values)),
    Key("period", "Season length; of several, the shortest.", lambda result, _: result.periods[0]),
    MISSING_KEY,
    Key(
        "multiplicative",
        "1 if the season is multiplicative, 0 if additive.",
        lambda result, _: int(result.is_multiplicative),
    ),
    Key(
        "strength",
        "The share of the detrended variance that a fixed season explains; in logarithms if multiplicative.",
    ),
)


def figure(name: str, help: str) -> Key:
    """A key for a figure that only some methods have."""

    def read(result: Decomposed, key: str) -> Cell:
        if key not in result.parts.figures:
            raise FormulaError(f"Method {result.method} has no {key}: it has the figures in output=summary.")
        return result.parts.figures[key]

    return Key(name, help, read)
