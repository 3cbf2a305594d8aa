"""Intervention analysis: the response of a series to events at known times."""

from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima, first_rows
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array, n_columns, n_observed
from xlforecast.engine.model import Normal
from xlforecast.engine.transfer.base import CHOSEN_NOISE, ResponseFit, ResponseModel, fields_of
from xlforecast.engine.transfer.estimation import Estimate, estimate
from xlforecast.engine.transfer.problem import Design, Problem, Response, check_size
from xlforecast.engine.transfer.selection import with_noise_model
from xlforecast.engine.validation import require_columns
from xlforecast.errors import FormulaError, RegressorError

KINDS = ("step", "pulse", "ramp")
MOST_EVENTS = 20
MOST_DECAYS = 6

_LEAST_FOR_DECAY = 3


@dataclass(frozen=True)
class Times:
    """The events' positions in the series, and their names in model text."""

    indices: tuple[int, ...]
    names: tuple[str, ...]

    def __str__(self) -> str:
        return ", ".join(self.names)


@dataclass(frozen=True)
class Intervention(ResponseModel):
    """The intervention model of Box and Tiao (1975), by exact maximum likelihood.

        y[t] = sum over events of omega / (1 - delta B) I[t] + x[t] b + ARIMA noise

    I is a step, a pulse or a ramp.
    """

    takes_regressors = True
    at: Times
    kind: tuple[str, ...]
    decay: tuple[str, ...] = ()
    """"yes" or "no" for each event, or empty if no event has a delta."""
    order: Order | None = None
    is_cut: bool = False
    """Whether later periods are held out, so an event may be too recent to estimate, or still to come."""

    def fit(self, y: Array, x: Array | None = None) -> "InterventionFit":
        count = n_columns(x)
        if count + len(self.kind) > MOST_REGRESSORS:
            raise FormulaError(
                f"x and at are past the limit of {MOST_REGRESSORS} regressors and events: select fewer."
            )
        events, fixed, notes = self._estimable(y, count)
        design = Design((*events.values(), *(Response((f"b{i + 1}",)) for i in range(count))))
        check_size(y, "This intervention model", design)
        inputs, noise = self.inputs(list(events), x, len(y)), self._noise(self.order)

        def pose(noise: Arima) -> Problem:
            return Problem.of(y, inputs, design, noise, fixed, least=0.0)

        def collinear_error(index: int) -> FormulaError:
            if index >= len(events):
                return RegressorError(
                    "In x, {columns} adds nothing to the constant, the differences, the intervention and the "
                    "columns before it: leave it out.",
                    [index - len(events)],
                )
            return FormulaError(
                f"The data cannot tell the {self.name(list(events)[index])} from the constant, the "
                "differences or another event: change at or kind, or fill the gaps beside it."
            )

        problem = with_noise_model(y, noise, pose)
        problem.require_length(f"With order {problem.noise.order}, the model", "lower order")
        found = replace(estimate(problem, collinear_error), is_noise_chosen=self.order is None)
        notes += [] if self.order else [CHOSEN_NOISE]
        notes += self._bound_notes(events, found)
        what = f"{self.kind[0].capitalize()} intervention" if len(self.kind) == 1 else "Interventions"
        model = replace(self, order=found.noise.order, constant=found.noise.model.constant, period=1)
        return InterventionFit(model=model, events=events, **fields_of(found, y, x, what, notes))

    def name(self, event: int) -> str:
        return f"{self.kind[event]} at {self.at.names[event]}"

    def inputs(self, events: list[int], x: Array | None, count: int) -> Array:
        """A column of `count` periods for each of `events`, and then the regressors."""
        columns = np.zeros((count, len(events)))
        for column, event in zip(columns.T, events, strict=True):
            age = np.arange(count) - self.at.indices[event]
            shapes = {"step": age >= 0, "pulse": age == 0, "ramp": np.maximum(age + 1, 0)}
            column[:] = shapes[self.kind[event]]
        return columns if x is None else np.hstack((columns, first_rows(x, count)))

    def _estimable(self, y: Array, n_x: int) -> tuple[dict[int, Response], dict[str, float], list[str]]:
        """The response of each event that the sample can estimate, the fixed coefficients, and notes."""
        decays = enumerate(self.decay or ("no",) * len(self.kind), 1)
        responses = [
            Response((f"omega{i}",), (f"delta{i}",) if decay == "yes" else ()) for i, decay in decays
        ]
        others = (Response((f"b{i + 1}",)) for i in range(n_x))
        fixed, events, notes = self._fixed_values((*responses, *others), "The model"), {}, []
        if sum(key not in fixed for each in responses for key in each.deltas) > MOST_DECAYS:
            raise FormulaError(f"decay is past the limit of {MOST_DECAYS} estimates: give some as numbers.")
        for event, (index, response) in enumerate(zip(self.at.indices, responses, strict=True)):
            name, since = self.name(event), n_observed(y[index:])
            if np.isnan(y[:index]).all():
                raise FormulaError(
                    f"at is {self.at.names[event]}, the very start of y, so there is nothing to "
                    "compare with: select earlier data too."
                )
            if not since and response.omegas[0] not in fixed:
                notes.append(f"The fit ends before the {name}, so the forecasts leave out its effect.")
                continue
            if since < _LEAST_FOR_DECAY and not fixed.keys() >= set(response.deltas):
                if not self.is_cut:
                    raise FormulaError(
                        f"decay needs {_LEAST_FOR_DECAY} values from the {name} on and y has {since}: "
                        "give decay as a number, or remove it."
                    )
                notes.append(f"The fit ends too soon after the {name} to show a decay, so it has none.")
                response = Response(response.omegas)
            events[event] = response
        return events, fixed, notes

    def _bound_notes(self, events: dict[int, Response], found: Estimate) -> list[str]:
        notes = []
        for event, response in events.items():
            if not set(response.deltas).isdisjoint(found.on_bound):
                longer = {"pulse": "step", "step": "ramp"}.get(self.kind[event])
                notes.append(
                    f"The data shows no decay for the {self.name(event)}: it acts at once."
                    if found.settles(response)
                    else f"The effect of the {self.name(event)} does not settle, so its long run is unknown: "
                    + (f"try kind={longer}." if longer else "remove decay.")
                )
        return notes


@dataclass(frozen=True, kw_only=True, eq=False)
class InterventionFit(ResponseFit):
    model: Intervention
    events: dict[int, Response]
    """The responses of the events that were fitted, by their index in `at`."""

    @property
    def effect(self) -> Array:
        """The total effect of the events in each period."""
        inputs, effect = self.model.inputs(list(self.events), None, len(self.y)), np.zeros(len(self.y))
        for response, column in zip(self.events.values(), inputs.T, strict=True):
            effect += response.to(column, self.coefficients)
        return effect

    def inputs(self, x: Array | None, known: int, count: int) -> Array:
        require_columns(x, len(self.estimate.problem.design.responses) - len(self.events))
        return self.model.inputs(list(self.events), x, count)

    def forecast(self, h: int) -> Normal:
        return self._ahead(h).forecast(h)

    def simulate(self, innovations: Array) -> Array:
        return self._ahead(innovations.shape[1]).simulate(innovations)
