"""Intervention analysis (Box and Tiao, 1975): the response to events at known times."""

from dataclasses import dataclass, replace

import numpy as np

from xlforecast.engine.arima.models import MOST_REGRESSORS, Arima
from xlforecast.engine.arima.order import Order
from xlforecast.engine.arrays import Array
from xlforecast.engine.model import Normal
from xlforecast.engine.transfer.base import CHOSEN_NOISE, ResponseFit, WithNoise, fields_of
from xlforecast.engine.transfer.design import Design, Response
from xlforecast.engine.transfer.estimation import Estimate, estimate
from xlforecast.engine.transfer.problem import Problem, check_size
from xlforecast.engine.transfer.selection import by_turns
from xlforecast.errors import FormulaError, RegressorError

KINDS = ("step", "pulse", "ramp")
MOST_EVENTS = 20
MOST_DECAYS = 6

_LEAST_FOR_DECAY = 3


@dataclass(frozen=True)
class Times:
    """Periods of the series, and how model text names them."""

    indices: tuple[int, ...]
    names: tuple[str, ...]

    def __str__(self) -> str:
        return ", ".join(self.names)


@dataclass(frozen=True)
class Intervention(WithNoise):
    at: Times
    kind: tuple[str, ...]
    decay: tuple[str, ...] = ()
    """Yes or no for each event, unless none has any."""
    order: Order | None = None
    is_cut: bool = False
    """Whether later periods are held out, so an event may be too recent to estimate, or still to come."""

    def fit(self, y: Array, x: Array | None = None) -> "InterventionFit":
        count = 0 if x is None else x.shape[1]
        if count + len(self.kind) > MOST_REGRESSORS:
            raise FormulaError(
                f"x and at are past the limit of {MOST_REGRESSORS} regressors and events: select fewer."
            )
        events, given, notes = self._estimable(y, count)
        design = Design((*events.values(), *(Response((f"b{i + 1}",)) for i in range(count))))
        check_size(y, "This intervention model", design)
        inputs, noise = self.inputs(list(events), x, len(y)), self._noise(self.order)

        def pose(noise: Arima) -> Problem:
            return Problem.of(y, inputs, design, noise, given, least=0.0)

        def idle(index: int) -> FormulaError:
            if index >= len(events):
                return RegressorError(
                    "In x, {columns} adds nothing to the constant, the differences, the intervention and the "
                    "columns before it: leave it out.",
                    [index - len(events)],
                )
            return FormulaError(
                f"The data cannot tell {self.name(list(events)[index])} from the constant, the differences "
                "or another event: change at or kind, or fill the gaps beside it."
            )

        problem = (
            pose(noise) if isinstance(noise, Arima) else by_turns(y, noise, lambda each: pose(each.model))
        )
        if problem.shortfall:
            raise FormulaError(
                f"With order {problem.noise.order}, the model needs {problem.shortfall:,} more "
                f"observation{'s' * (problem.shortfall > 1)} than y has: select more data or lower order."
            )
        found = replace(estimate(problem, idle), is_noise_chosen=self.order is None)
        notes += [CHOSEN_NOISE] * (self.order is None)
        notes += self._on_bounds(events, found)
        what = f"{self.kind[0].capitalize()} intervention" if len(self.kind) == 1 else "Interventions"
        model = replace(self, order=found.noise.order, constant=found.noise.model.constant, period=1)
        return InterventionFit(model=model, events=events, **fields_of(found, y, x, what, notes))

    def name(self, event: int) -> str:
        return f"the {self.kind[event]} at {self.at.names[event]}"

    def inputs(self, events: list[int], x: Array | None, count: int) -> Array:
        """A column for each of those events, and then the regressors."""
        if x is not None and len(x) < count:
            raise FormulaError(f"x has {len(x):,} rows and {count:,} are needed: add the future's rows.")
        columns = np.zeros((count, len(events)))
        for column, event in zip(columns.T, events, strict=True):
            age = np.arange(count) - self.at.indices[event]
            column[:] = {"step": age >= 0, "pulse": age == 0, "ramp": np.maximum(age + 1, 0)}[
                self.kind[event]
            ]
        return columns if x is None else np.hstack((columns, x[:count]))

    def _estimable(
        self, y: Array, regressors: int
    ) -> tuple[dict[int, Response], dict[str, float], list[str]]:
        """The response to each event that the sample can show, the given coefficients, and notes."""
        decays = enumerate(self.decay or ("no",) * len(self.kind), 1)
        every = [Response((f"omega{i}",), (f"delta{i}",) * (decay == "yes")) for i, decay in decays]
        others = (Response((f"b{i + 1}",)) for i in range(regressors))
        given, events, notes = self._given((*every, *others), "The model"), {}, []
        if sum(key not in given for each in every for key in each.deltas) > MOST_DECAYS:
            raise FormulaError(f"decay is past the limit of {MOST_DECAYS} estimates: give some as numbers.")
        for event, (index, response) in enumerate(zip(self.at.indices, every, strict=True)):
            name, since = self.name(event), int(np.count_nonzero(~np.isnan(y[index:])))
            if np.isnan(y[:index]).all():
                raise FormulaError(
                    f"at is {self.at.names[event]}, the very start of y, so there is nothing to "
                    "compare with: select earlier data too."
                )
            if not since and response.omegas[0] not in given:
                notes.append(f"The fit ends before {name}, so the forecasts leave out its effect.")
                continue
            if since < _LEAST_FOR_DECAY and not given.keys() >= set(response.deltas):
                if not self.is_cut:
                    raise FormulaError(
                        f"decay needs {_LEAST_FOR_DECAY} values from {name} on and y has {since}: "
                        "give decay as a number, or remove it."
                    )
                notes.append(f"The fit ends too soon after {name} to show a decay, so it has none.")
                response = Response(response.omegas)
            events[event] = response
        return events, given, notes

    def _on_bounds(self, events: dict[int, Response], found: Estimate) -> list[str]:
        notes = []
        for event, response in events.items():
            if not set(response.deltas).isdisjoint(found.on_bound):
                longer = {"pulse": "step", "step": "ramp"}.get(self.kind[event])
                notes.append(
                    f"The data shows no decay for {self.name(event)}: it acts at once."
                    if found.settles(response)
                    else f"The effect of {self.name(event)} does not settle, so its long run is unknown: "
                    + (f"try kind={longer}." if longer else "remove decay.")
                )
        return notes


@dataclass(frozen=True, kw_only=True, eq=False)
class InterventionFit(ResponseFit):
    model: Intervention
    events: dict[int, Response]
    """Those that are in the fit, by their place in `at`."""

    @property
    def effect(self) -> Array:
        """Of all the events together, in each period."""
        inputs, effect = self.model.inputs(list(self.events), None, len(self.y)), np.zeros(len(self.y))
        for response, column in zip(self.events.values(), inputs.T, strict=True):
            effect += response.to(column, self.coefficients)
        return effect

    def inputs(self, x: Array | None, known: int, count: int) -> Array:
        wanted = len(self.estimate.problem.design.responses) - len(self.events)
        if (0 if x is None else x.shape[1]) != wanted:
            raise FormulaError(f"The model has {wanted} regressors: give x as many columns.")
        return self.model.inputs(list(self.events), x, count)

    def forecast(self, h: int) -> Normal:
        return self._ahead(h).forecast(h)

    def simulate(self, innovations: Array) -> Array:
        return self._ahead(innovations.shape[1]).simulate(innovations)
