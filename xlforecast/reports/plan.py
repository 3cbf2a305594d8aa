"""What a report is asked for, and which of its parts the data allows."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xlforecast.cells import Cell, Table
from xlforecast.errors import FormulaError
from xlforecast.files.data_file import DataFile
from xlforecast.functions import FORMULAS
from xlforecast.functions.core.any_model import recipe_of, refuse_model_options
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.forecast_views import LEVEL, ahead
from xlforecast.options.common import DATES, HEADER, H
from xlforecast.options.option import Pair, defaults_of, read_options
from xlforecast.output.sheet import for_sheet
from xlforecast.reports.source import OPTIONS, Source, source_of

MOST_STEPS = 1000


class Plan(NamedTuple):
    """A report's data and settings, with the fit and the forecast that its workbook must reproduce."""

    source: Source
    origin: str
    """The file and its sheet, in words."""
    model: str
    levels: str
    fitted: Fitted
    forecast: Table
    """From the file itself, with a header."""

    @property
    def h(self) -> int:
        return len(self.forecast) - 1

    def call(self, name: str, *arguments: Cell, options: str = "") -> Cell:
        """Call a formula on the Data sheet's cells as the workbook will, so that the fit is cached."""
        cells = for_sheet(self.source.rows, math.nan)
        return FORMULAS[name].call([cells, *arguments, f"{self.source.options};{options}"])

    def failure(self, name: str, *arguments: Cell, options: str = "") -> str | None:
        """Why that formula fails, as a sentence with no cure, or None."""
        try:
            self.call(name, *arguments, options=options)
        except FormulaError as error:
            cause = re.sub(r"^y\b", "The series", error.cause)  # a report has no argument called y
            return re.sub(r"\by\b", "the series", cause) + "."
        return None


def plan_for(data: DataFile, file_name: str, model: str | None, pairs: Iterable[Pair]) -> Plan:
    pairs, asked = list(pairs), {each.name: each for each in (H, LEVEL)}
    refuse_model_options(model, pairs)
    defaults = defaults_of([H, DATES, HEADER]).replacing(LEVEL, (0.8, 0.95))
    options = defaults | read_options(pairs, OPTIONS | asked, "report")
    if (options[H] or 0) > MOST_STEPS:
        raise FormulaError(f"A report looks at most {MOST_STEPS:,} periods ahead: give a lower --horizon.")
    source = source_of(data, [pair for pair in pairs if pair[0] in OPTIONS])
    model, levels = (model or "").strip() or "AUTO", options[LEVEL]
    with np.errstate(all="ignore"):
        fitted = recipe_of(defaults_of([]), model).fit(source.series, cached=True)
        forecast = ahead(fitted, options).table(options)[: MOST_STEPS + 1]
    origin = f"{data.name} of {file_name}" if data.is_sheet else file_name
    return Plan(source, origin, model, " ".join(f"{100 * each:.10g}" for each in levels), fitted, forecast)
