"""A case's functions, with their values in the solver's units.

Lengths are in widths of the domain, heights in the greatest rest depth H, and speeds in √(gH).
The plain norm of a state is then its energy norm, so one tolerance serves all three fields.
"""

import inspect
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ttswe.errors import InputError
from ttswe.problem.analysis.waves import Waves, as_waves
from ttswe.problem.case import WATER_DENSITY, Case
from ttswe.problem.discrete.data import Function
from ttswe.problem.discrete.survey import (
    survey_lattice,
    surveyed,
    usual_level,
    value_of,
    values_of,
    water_at_start,
)
from ttswe.problem.domain import is_spherical
from ttswe.problem.language.expressions import Opaque, Term, X, Y, apply
from ttswe.problem.language.symbols import Symbol, trace

_SPOT_TIMES = (0.0, 0.11, 0.37, 0.59, 0.83, 1.0)  # of the run, at which a trace is checked


class Scaled:
    """Each function takes (x, y, t) as the case does, and returns a list of values."""

    def __init__(self, case: Case, length_unit: float) -> None:
        self.case, self._nonlinear = case, case.equations == "nonlinear"
        x, y = self._lattice = survey_lattice(case)
        self.spots = x[::32], y[:, ::32]
        self.spot_times = [share * case.end_time for share in _SPOT_TIMES]
        self._traces: dict[Function, list[Term] | None] = {}

        depth, thickness = water_at_start(case)
        self.starts_with_land = bool(thickness.min() <= 0)
        self.land = False  # whether the scheme expects it
        self.level = usual_level(depth, thickness)  # in metres
        # Checkpoints are stored in this unit, so it stays as it is. It depends on the datum, so no
        # choice may depend on it. A case that starts dry has no size yet, and takes a metre.
        reaches_datum = bool(min(depth.min(), thickness.min()) <= 0)
        self.height_unit = max(float(depth.max()), float(thickness.max()) * reaches_datum, 0) or 1.0
        # The usual thickness where it is greatest, in that unit. It is the scale for any choice.
        self.deep = (float(depth.max() + self.level) or 1.0) / self.height_unit
        self.speed_unit = (case.gravity * self.height_unit) ** 0.5
        self.time_unit = length_unit / self.speed_unit
        flow_unit = self.speed_unit * (self.height_unit if self._nonlinear else 1.0)
        self.units = np.array([self.height_unit, flow_unit, flow_unit])
        self.greatest_coriolis = float(np.abs(self.survey("coriolis", self.coriolis)).max())
        self.survey("initial" if case.initial else "exact", self.initial)
        self._check_friction()

    def depth(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [self._rest_depth(x, y) / self.height_unit]

    def usual_thickness(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [(self._rest_depth(x, y) + self.level) / self.height_unit]

    def coriolis(self, x: Any, y: Any, t: Any) -> list[Any]:
        return [value_of(self.case.coriolis, x, y) * self.time_unit]

    def friction(self, x: Any, y: Any, t: Any) -> list[Any]:
        """n² or C, as given. `Problem.constants` has the units."""
        manning = value_of(self.case.manning, x, y)
        return [manning * manning + value_of(self.case.quadratic_drag, x, y)]

    def initial(self, x: Any, y: Any, t: Any) -> list[Any]:
        if self.case.initial is None:
            return self.exact(x, y, 0.0)
        return self._state(x, y, values_of("initial", 3, self.case.initial, x, y))

    def exact(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._state(x, y, values_of("exact", 3, self.case.exact, x, y, t))

    def _state(self, x: Any, y: Any, values: Sequence[Any]) -> list[Any]:
        eta, u, v = values
        if self.land and self._nonlinear:
            eta = np.maximum(eta, -self._rest_depth(x, y))
        thickness = self._rest_depth(x, y) + eta if self._nonlinear else 1.0
        return self._scaled([eta, thickness * u, thickness * v], 1.0)

    def source(self, x: Any, y: Any, t: Any) -> list[Any]:
        return self._scaled(values_of("source", 3, self.case.source, x, y, t), self.time_unit)

    def wind(self, x: Any, y: Any, t: Any) -> list[Any]:
        arguments = (x, y, t) if "wind_stress" in self._take_time else (x, y)
        stress = values_of("wind_stress", 2, self.case.wind_stress, *arguments)
        inertia = WATER_DENSITY
        if not self._nonlinear:  # with land, `PerDepth` does the rest
            inertia = inertia * (self.height_unit if self.land else self._rest_depth(x, y))
        return self._scaled([0.0, stress[0] / inertia, stress[1] / inertia], self.time_unit)

    def pressure_head(self, x: Any, y: Any, t: Any) -> list[Any]:
        arguments = (x, y, t) if "air_pressure" in self._take_time else (x, y)
        return [value_of(self.case.air_pressure, *arguments) / (WATER_DENSITY * self.speed_unit**2)]

    def _scaled(self, values: Sequence[Any], factor: float) -> list[Any]:
        return [v * (factor / unit) for v, unit in zip(values, self.units.tolist(), strict=True)]

    def _rest_depth(self, x: Any, y: Any) -> Any:
        return (
            Symbol(self._depth_term) if isinstance(x, Symbol) else value_of(self.case.depth, x, y)
        )

    def forcings(self) -> dict[str, Function]:
        functions = {"source": self.source, "wind_stress": self.wind}
        return {name: f for name, f in functions.items() if getattr(self.case, name) is not None}

    def air(self) -> dict[str, Function]:
        return {} if self.case.air_pressure is None else {"air_pressure": self.pressure_head}

    def is_steady_wind(self, name: str) -> bool:
        return name == "wind_stress" and name not in self._take_time

    @cached_property
    def _take_time(self) -> list[str]:
        """The keys of the functions that take t, among those that need not."""
        return [key for key in ("wind_stress", "air_pressure") if _takes_t(getattr(self.case, key))]

    # The forms in which a function can be read.

    def waves(self, function: Function) -> list[Waves] | None:
        if is_spherical(self.case.domain):  # their means are known only on a plane
            return None
        waves = as_waves(function, *self.spots, 0.37 * self.case.end_time)
        # The trace has the stricter check.
        return waves if waves and self.terms(function) else None

    def terms(self, function: Function) -> list[Term] | None:
        if function not in self._traces:
            self._traces[function] = trace(function, *self.spots, self.spot_times)
        return self._traces[function]

    @cached_property
    def _depth_term(self) -> Term:
        """A bed that cannot be read must not keep the wind or `exact` from being read."""
        depth = partial(value_of, self.case.depth)

        def alone(x: Any, y: Any, t: Any) -> list[Any]:
            return [depth(x, y)]

        if terms := trace(alone, *self.spots, [0.0]):
            return terms[0]
        return apply(Opaque(depth, self.survey("depth", alone)), X, Y)

    # Looking the functions over before the run.

    def survey(self, name: str, function: Function, t: float = 0.0, stride: int = 1) -> np.ndarray:
        x, y = self._lattice
        return surveyed(
            name, function, x[::stride], y[:, ::stride], is_spherical(self.case.domain), t
        )

    def _check_friction(self) -> None:
        if law := self.case._friction:
            given = getattr(self.case, law)
            if (least := self.survey(law, lambda x, y, t: [value_of(given, x, y)]).min()) < 0:
                raise InputError(f"{law}: must be zero or positive, but falls to {least:g}")


def _takes_t(given: Any) -> bool:
    if not callable(given):
        return False
    try:
        inspect.signature(given).bind("x", "y")
    except TypeError:
        return True
    return "t" in inspect.signature(given).parameters
