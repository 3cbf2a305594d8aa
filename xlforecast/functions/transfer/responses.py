"""What TRANSFER_FIT and INTERVENTION share: the noise's options and keys, and the report of their effects."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from xlforecast.cells import Cell, Table
from xlforecast.engine.arima.order import Order
from xlforecast.engine.model import STANDARD_NORMAL
from xlforecast.engine.preprocessing.transform import untransformed
from xlforecast.engine.transfer.base import OF_NOISE, ResponseFit
from xlforecast.errors import FormulaError
from xlforecast.functions.arima.models import CONSTANT, MEANINGS
from xlforecast.functions.core.families import Fitted
from xlforecast.functions.core.fit_views import summary
from xlforecast.functions.core.forecast_views import LEVEL, by_level
from xlforecast.functions.core.forecasters import Coefficients
from xlforecast.functions.core.registry import Key
from xlforecast.options.common import PERIOD, XTIME
from xlforecast.options.option import Option, Options
from xlforecast.output.tables import finite

NOISE_TERMS = {name: MEANINGS[name] for name in ("ar<n>", "ma<n>", "sar<n>", "sma<n>")}
NOISE_TERMS["const"] = "The mean of the differenced noise."
NOISE_OPTIONS = (PERIOD, CONSTANT, XTIME)


def check_noise_fixed(options: Options, terms: Coefficients, order: Option[Order | None]) -> None:
    """Refuse a fixed coefficient of the noise if its `order` is automatic."""
    for name, _ in terms.fixed(options):
        if options[order] is None and OF_NOISE.fullmatch(name):
            raise FormulaError(f"{name} can be fixed only in a given ARIMA order: give {order.name} too.")


class Effect(NamedTuple):
    """A quantity derived from the coefficients, such as a gain, with its standard error."""

    label: str
    value: float
    se: float
    is_logarithm: bool = False
    """Whether the value is a change in logarithms, which is shown as a percentage."""

    def row(self, level: float) -> list[Cell]:
        """The label, the estimate, its standard error and its confidence interval."""
        margin = STANDARD_NORMAL.inv_cdf((1 + level) / 2) * self.se
        value, se, bounds = self.value, self.se, [self.value - margin, self.value + margin]
        if self.is_logarithm:
            value, *bounds = (100 * math.expm1(each) if each < 700 else math.nan for each in (value, *bounds))
            se *= 100 + value
        return [self.label, *map(finite, (value, se, *bounds))]


def effect_key(name: str, help: str, effects: Callable[[Fitted], dict[str, Effect]]) -> Key:
    def read(fitted: Fitted, key: str) -> Cell:
        found, (stem, _, suffix) = effects(fitted), key.partition(".")
        if stem not in found:
            related = [each for each in found if re.sub(r"\D", "", each) == re.sub(r"\D", "", stem)]
            present = ", ".join((related or list(found))[:8]) or "no effect in this sample"
            raise FormulaError(f"The model has no {stem}: it has {present}.")
        return found[stem].row(0.95)[2 if suffix else 1]

    return Key(name, help, read, (".se",))


def report(fitted: Fitted, options: Options, effects: Iterable[Effect], notes: list[str]) -> Table:
    """The usual summary, with the effects before the coefficients."""
    fit, level = fitted.fit, options[LEVEL][0]
    own = untransformed(fit)
    assert isinstance(own, ResponseFit)
    errors = [fit.standard_errors[key] for key in own.covariance[0] if key not in own.estimate.on_bound]
    if fit.sigma and errors and all(map(math.isnan, errors)):
        notes = [*notes, "The data cannot tell the coefficients apart, so they have no standard errors."]
    rows = [each.row(level) for each in effects]
    header: list[Cell] = ["Effect", "Estimate", "Std. Error", *by_level([level], "Lower", "Upper")]
    noted = replace(fitted, fit=replace(fit, notes=(*fit.notes, *notes)))
    return summary(noted, options, findings=[[], header, *rows] if rows else [])
