"""The transfer function model, and its forecasts."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, ArimaFit
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arima.selection import AutoArima
from xlforecast.engine.arrays import ROUNDING, Array, is_constant, observed
from xlforecast.engine.model import AutomaticChoice, Normal
from xlforecast.engine.qr import first_collinear, triangular_factor
from xlforecast.engine.transfer.base import CHOSEN_NOISE, ResponseFit, ResponseModel, fields_of
from xlforecast.engine.transfer.estimation import estimate
from xlforecast.engine.transfer.problem import Design, Problem, Response, check_size
from xlforecast.engine.transfer.selection import (
    Lags,
    LagSearch,
    choose_alternately,
    responses_of,
    with_noise_model,
)
from xlforecast.engine.validation import limit_columns, require_length
from xlforecast.errors import FormulaError, RegressorError

MOST_INPUTS = 6
LONGEST = Lags(1000, 4, 24)
MOST_SEARCHED_DELAY = 60
MOST_SIMULATED = 1000

_USUAL_DELAY = 12
_LEAST_TO_CHOOSE = 10
_MOST_SEARCH_WORK = 300_000  # observations x delays x inputs squared


@dataclass(frozen=True)
class Transfer(ResponseModel):
    """The transfer function model of Box and Jenkins (1970), by exact maximum likelihood.

    y[t] = sum over inputs of omega(B) / delta(B) x[t-b] + ARIMA noise
    """

    takes_regressors = True
    order: tuple[Lags, ...] | None = None
    """(b, r, s) for each input, or one for all of them."""
    noise: Order | None = None
    xorder: Order | None = None
    """The ARIMA order of the model that forecasts each input."""
    xfuture: str = "known"
    """With "forecast", the rows of x beyond y are ignored, and x is forecast instead."""
    max_delay: int | None = None

    def fit(self, y: Array, x: Array | None = None) -> "TransferFit":
        if x is None:
            raise FormulaError("A transfer function needs an input that varies: select one as x.")
        check_size(y, "A transfer function")
        require_length(observed(y), 4, "A transfer function")
        _check_inputs(_rows(x, len(y)))
        problem, order, notes = self._problem(y, x)
        what = "".join(map(str, order))
        problem.require_length(f"order {what} with noise {problem.noise.order}", "use fewer lags")
        tried = 1 if self.order else self._most_delay(y, x.shape[1]) + 1
        found = replace(estimate(problem, _collinear_error), is_noise_chosen=self.noise is None, tried=tried)
        if not all(map(found.settles, problem.design.responses)):
            notes.append(
                "A response hardly dies away, so the data cannot tell its gain: try a lower r in order, "
                "or the running total of that input as x."
            )
        noise = found.noise.order
        period = noise.period if noise.is_seasonal else self.period
        model = replace(self, order=order, noise=noise, constant=found.noise.model.constant, max_delay=None)
        return TransferFit(
            model=replace(model, period=1 if noise.is_seasonal or self.xorder else period),
            x_models=InputModels(Arima(self.xorder) if self.xorder else AutoArima(period), x[: len(y)]),
            **fields_of(found, y, x, f"Transfer function {what}", notes),
        )

    def _problem(self, y: Array, x: Array) -> tuple[Problem, tuple[Lags, ...], list[str]]:
        """The problem with every automatic choice made, the order of each input, and notes on the choices."""
        count, noise = x.shape[1], self._noise(self.noise)
        notes: list[str] = [] if self.noise else [CHOSEN_NOISE]

        def pose(responses: tuple[Response, ...], first: int, noise: Arima) -> Problem:
            design = Design(responses, max(first, *(each.reach for each in responses)), has_past=True)
            return Problem.of(y, x, design, noise, self._fixed_values(responses, "The transfer function"))

        if self.order:
            order = self._for_each(self.order, count, len(y))
            check_size(y, "This order", Design(responses_of(order), has_past=True))
            return with_noise_model(y, noise, partial(pose, responses_of(order), 0)), order, notes
        most = self._most_delay(y, count)
        search = LagSearch(count, len(y), most, pose)
        problem = choose_alternately(y, noise, search.problem_for)
        notes.append(
            AutomaticChoice(
                f"The order was chosen automatically, with delays of 0 to {most}, "
                "and the standard errors allow for that."
            )
        )
        notes += [
            f"{f'Input {i}' if count > 1 else 'x'} shows no clear effect at any of those delays, "
            "so its order and p-values may be chance."
            for i, is_clear in enumerate(search.is_clear, 1)
            if not is_clear
        ]
        return problem, tuple(search.chosen), notes

    @staticmethod
    def _for_each(order: tuple[Lags, ...], count: int, n: int) -> tuple[Lags, ...]:
        if len(order) not in (1, count):
            raise FormulaError(
                f"order is for {len(order)} inputs and x has {count}: give one (b,r,s) for each column of x, "
                "and the ARIMA order as noise=."
            )
        order *= count // len(order)
        if sum(lags.r + lags.s + 1 for lags in order) > MOST_REGRESSORS:
            raise FormulaError(f"order is past the limit of {MOST_REGRESSORS} coefficients: use fewer lags.")
        if (reach := max(lags.delay + lags.s for lags in order)) >= n:
            raise FormulaError.too_short(
                f"order reaches back {reach:,} periods and y has {n:,}", "use fewer lags"
            )
        return order

    def _most_delay(self, y: Array, count: int) -> int:
        require_length(observed(y), _LEAST_TO_CHOOSE, "Choosing a transfer function", "give order")
        most = min(_USUAL_DELAY, len(y) // 6) if self.max_delay is None else self.max_delay
        if most > len(y) // 2:
            raise FormulaError(f"max_delay is over half the {len(y):,} periods of y: lower it.")
        if len(y) > (limit := _MOST_SEARCH_WORK // (max(most, _USUAL_DELAY) * count**2)):
            raise FormulaError(
                f"Choosing the order has a limit of {limit:,} observations here and y has {len(y):,}: "
                "give order, or select the latest rows."
            )
        return most


def _rows(x: Array, count: int) -> Array:
    if len(x) < count:
        raise FormulaError(f"x has {len(x):,} rows and y has {count:,}: select the same rows of both.")
    return x[:count]


def _check_inputs(x: Array) -> None:
    limit_columns(x, MOST_INPUTS, "inputs")
    for i, column in enumerate(x.T):
        if is_constant(column):
            raise RegressorError("In x, {columns} never changes, so it shows no effect: leave it out.", [i])
    centred = (x - x.mean(axis=0)) / np.abs(x).max(axis=0)
    tolerances = np.full(min(x.shape), 100 * ROUNDING * math.sqrt(len(x)))
    tolerances[0] = -1.0  # the first has none before it
    if (j := first_collinear(triangular_factor(centred), tolerances)) is not None:
        raise RegressorError("In x, {columns} only repeats the columns before it: leave it out.", [j])


def _collinear_error(index: int) -> FormulaError:
    return RegressorError(
        "At these lags, {columns} of x adds nothing to the constant, the differences and any other input: "
        "lower order, change noise, or leave it out.",
        [index],
    )


@dataclass(frozen=True, eq=False)
class InputModels:
    """Each input's own ARIMA model, which is not fitted until a forecast needs it."""

    model: Arima | AutoArima
    history: Array

    @cached_property
    def fits(self) -> list[ArimaFit]:
        try:
            return [self.model.fit(column.copy()) for column in self.history.T]
        except FormulaError as error:
            sentence = f"x cannot be forecast ({error.cause}): give its future rows, or xorder."
            raise FormulaError(sentence) from None

    def over(self, x: Array, index: int) -> ArimaFit:
        return self.fits[index].apply(x[:, index].copy())


@dataclass(frozen=True, kw_only=True, eq=False)
class TransferFit(ResponseFit):
    forecasts_x = True

    model: Transfer
    x_models: InputModels

    @property
    def responses(self) -> tuple[Response, ...]:
        return self.estimate.problem.design.responses

    @property
    def covered(self) -> list[int]:
        """For each input, how many steps of y can be forecast without forecasting that input."""
        ahead = len(self._known(self.x, len(self.y))) - len(self.y)
        return [ahead + response.delay for response in self.responses]

    @property
    def one_step(self) -> Array:
        values, x = super().one_step, self._known(self.x, len(self.y))
        for i, response in enumerate(self.responses if self.model.xfuture == "forecast" else ()):
            if not response.delay:
                values -= self.coefficients[response.omegas[0]] * (
                    x[:, i] - self.x_models.over(x, i).one_step
                )
        return values

    def inputs(self, x: Array | None, known: int, count: int) -> Array:
        x = self._known(x, known)
        inputs = np.vstack((x[:count], np.zeros((max(0, count - len(x)), x.shape[1]))))
        for i, response in enumerate(self.responses):
            if count - response.delay > len(x):
                inputs[len(x) :, i] = self.x_models.over(x, i).forecast(count - len(x)).point
        return inputs

    def forecast(self, h: int) -> Normal:
        point, se = self._ahead(h).forecast(h)
        for response in self._input_error_responses(h):
            se = np.hypot(se, np.sqrt(np.cumsum(response**2)))
        return Normal(point, se)

    def simulate(self, innovations: Array) -> Array:
        h = innovations.shape[1]
        regression, of_inputs = self._ahead(h), self._input_error_responses(h)
        if not of_inputs:
            return regression.simulate(innovations)
        if h > MOST_SIMULATED:
            raise FormulaError(
                f"With x forecast too, a simulation has a limit of {MOST_SIMULATED:,} steps: "
                "lower h, or add the future's rows to x."
            )
        # One innovation a step has to stand for the noise's and the inputs' together. The triangular root of
        # their joint covariance does that, and a longer h changes no earlier step.
        lags = np.arange(h) - np.arange(h)[:, None]
        sources = [np.triu(each[lags]) for each in (_unit_response(regression, h), *of_inputs)]
        root = triangular_factor(np.vstack(sources))
        root *= np.where(np.diag(root) < 0, -1.0, 1.0)[:, None]
        return regression.forecast(h).point + innovations @ root

    def _known(self, x: Array | None, known: int) -> Array:
        if x is None or x.shape[1] != len(self.responses):
            raise FormulaError(f"The model has {len(self.responses)} inputs: give x as many columns.")
        history = _rows(x, known)
        return history if self.model.xfuture == "forecast" else x

    def _input_error_responses(self, h: int) -> list[Array]:
        """For each input that has to be forecast, the response of y to its first forecast error."""
        x, found = self._known(self.x, len(self.y)), []
        ahead = len(x) - len(self.y)
        for i, response in enumerate(self.responses):
            if h > ahead + response.delay:
                own = np.append(np.zeros(ahead), _unit_response(self.x_models.over(x, i), h - ahead))
                found.append(response.to(own, self.coefficients))
        return found


def _unit_response(fit: ArimaFit, h: int) -> Array:
    """The impulse response of `fit` to an error of one sigma in the first step."""
    moved, still = fit.simulate(np.eye(2, h) * [[1.0], [0.0]])
    return np.asarray(moved - still)
